# The steps of scripts/tasks.sci with xargs. Usage: bash tasks.sh INPUTS
set -euo pipefail
mkdir upper out
names=$(ls "$1" | sed 's/\.txt$//')
xargs -P2 -n1 sh -c 'tr a-z A-Z < "$0/$1.txt" > "upper/$1.upper"' "$1" <<< "$names"
xargs -P2 -n1 sh -c 'sort "upper/$0.upper" > "out/$0.sorted"' <<< "$names"
