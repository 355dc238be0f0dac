/* PETSc's own snes/tutorials/ex19.c, unmodified and not linked with the library: a driven cavity, by Newton's
   method. */
#include <snes/tutorials/ex19.c> /* NOLINT(bugprone-suspicious-include) */

/*TEST

  testset:
    requires: !single
    output_file: output/stock_snes_ex19.out
    filter: grep -o -E "CONVERGED_FNORM|DIVERGED.*|ERROR.*|bytes.*"
    args: -dll_append $ROBUSTPC_LIBRARY -da_refine 2 -lidvelocity 10 -grashof 100 -snes_stol 0 -snes_converged_reason
    test:
      suffix: ilutp
      nsize: {{1 2}}
      args: -pc_type ilutp -ksp_type {{gmres bcgs bicg tfqmr}}
    test:
      suffix: robust
      nsize: {{1 2}}
      args: -pc_type robust

TEST*/
