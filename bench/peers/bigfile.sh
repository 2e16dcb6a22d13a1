# The steps of scripts/bigfile.sci on plain disk. Usage: bash bigfile.sh INPUT
set -euo pipefail
mkdir out
tr ACGT TGCA < "$1" > complement.txt
tr T U < complement.txt > out/rna.txt
