# Prints a TSV of peers.sh as a Markdown table, and compares hdedup with the best peer in each column.

function show(column, value) {
	if (value == "") return ""
	if (name[column] ~ /_s$/) return sprintf("%.2f s", value)
	if (name[column] ~ /_kib$/) return sprintf("%.0f MiB", value / 1024)
	return value >= 1e6 ? sprintf("%.1f MB", value / 1e6) : sprintf("%.1f kB", value / 1e3)
}

function compare(column) {
	if (ours[column] <= 0 || best[column] <= 0) return ""
	if (name[column] ~ /_s$/) return sprintf("%.2f× as fast", best[column] / ours[column])
	return sprintf("%.2f of it", ours[column] / best[column])
}

BEGIN { FS = "\t" }

NR == 1 {
	columns = split($0, name)
	print "| Tool | First ingest | Later version | Restore | Whole store | Memory: ingest | restore | Unchanged: time | read | added |"
	print "|---|---|---|---|---|---|---|---|---|---|"
	next
}

{
	printf "| %s |", $2 == "limit" ? "The limit" : $2
	for (i = 3; i <= columns; i++) {
		printf " %s |", show(i, $i)
		if ($2 == "hdedup") ours[i] = $i + 0
		else if ($2 != "limit" && (!(i in best) || $i + 0 < best[i])) best[i] = $i + 0
	}
	print ""
}

END {
	if (!(3 in best)) exit
	printf "| hdedup against the best peer |"
	for (i = 3; i <= columns; i++) printf " %s |", compare(i)
	print ""
}
