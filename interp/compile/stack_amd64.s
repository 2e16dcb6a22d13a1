#include "textflag.h"

TEXT ·stackSize(SB), NOSPLIT, $0-8
	MOVQ (TLS), AX
	MOVQ 8(AX), BX
	SUBQ 0(AX), BX
	MOVQ BX, ret+0(FP)
	RET
