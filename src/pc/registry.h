/* Every PC type and Krylov method, with the routine that creates it. registry.c includes this once for each use. */
TYPE(PCROBUST, PCCreate_Robust)
TYPE(PCILUTP, PCCreate_ILUTP)
TYPE(PCILUC, PCCreate_ILUC)
#include "pc/registry_inverses.h"
#include "pc/registry_schur.h"
#include "pc/registry_blocks.h"
