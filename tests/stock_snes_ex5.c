/* PETSc's own snes/tutorials/ex5.c, unmodified and not linked with the library: Bratu's problem, with a Jacobian by
   differences. */
#include <snes/tutorials/ex5.c> /* NOLINT(bugprone-suspicious-include) */

/*TEST

  test:
    requires: !single
    nsize: {{1 2}}
    output_file: output/stock_snes_ex19.out
    filter: grep -o -E "CONVERGED_FNORM|DIVERGED.*|ERROR.*|bytes.*"
    args: -dll_append $ROBUSTPC_LIBRARY -da_refine 4 -snes_mf_operator -ksp_rtol 1e-10
    args: -snes_stol 0 -snes_converged_reason -pc_type {{robust ilutp}}

TEST*/
