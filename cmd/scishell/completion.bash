# Completion of scishell for bash. It asks the program itself, and needs no other package.
_scishell() {
	local words line directive pattern choices=()
	read -ra words <<<"${COMP_LINE:0:COMP_POINT}"
	[[ ${COMP_LINE:COMP_POINT-1:1} == " " ]] && words+=("")
	local word=${words[${#words[@]} - 1]}
	[[ $word == -*=* ]] && word=${word#*=}

	while IFS= read -r line; do
		case $line in
		:*) directive=${line#:} ;;
		*) choices+=("$line") ;;
		esac
	done < <("$1" __completeNoDesc "${words[@]:1}" 2>/dev/null)

	# The directive's bits: 4 no files, 8 files with these extensions, 16 folders.
	COMPREPLY=()
	if ((directive & 24)); then
		compopt -o filenames 2>/dev/null
		while IFS= read -r line; do
			[[ -d ${line/#\~/$HOME} ]] && COMPREPLY+=("$line") && continue
			for pattern in "${choices[@]}"; do
				[[ $line == *."$pattern" ]] && COMPREPLY+=("$line")
			done
		done < <(compgen -f -- "$2")
		return
	fi
	for line in "${choices[@]}"; do
		[[ $line == "$word"* ]] && COMPREPLY+=("$line")
	done
	((directive & 4)) || compopt -o default 2>/dev/null
}
complete -F _scishell scishell
