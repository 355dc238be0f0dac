/* PETSc's own ksp/tutorials/ex2.c, unmodified and not linked with the library: the five-point Laplacian, whose solution
   it knows. */
#include <ksp/ksp/tutorials/ex2.c> /* NOLINT(bugprone-suspicious-include) */

/*TEST

  testset:
    output_file: output/stock_ksp_ex2.out
    filter: awk -f $ROBUSTPC_DIR/tests/stock_ksp_ex2.awk
    args: -dll_append $ROBUSTPC_LIBRARY -m 24 -n 24 -ksp_rtol 1e-10 -ksp_error_if_not_converged
    test:
      suffix: ilutp
      nsize: {{1 2}}
      args: -pc_type ilutp -ksp_type {{gmres bcgs bicg tfqmr}}
    test:
      suffix: inverses
      nsize: {{1 2 4}}
      args: -pc_type {{ilus mrspai ainv}} -ksp_type {{gmres bcgs bicg tfqmr}}
    test:
      suffix: robust
      nsize: {{1 2}}
      args: -pc_type robust
    test:
      suffix: krylov
      nsize: 2
      args: -pc_type ilutp -ksp_type {{qmr dqgmres}}

TEST*/
