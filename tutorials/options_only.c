static const char help[] = "A PETSc program that knows nothing of robustpc, and gets it from the command line:\n\
  -dll_append /path/to/librobustpc.so -pc_type robust\n\
Its own options:\n\
  -problem convection|saddle_point|circuit\n\
  -m <points a side>\n\
  -peclet <strength of convection>\n\
  -matrix_view <viewer>\n\n";

#include "problems.h"

int main(int argc, char **argv)
{
  enum {
    CONVECTION,
    SADDLE_POINT,
    CIRCUIT
  };
  const char *const problems[] = {"convection", "saddle_point", "circuit"};
  PetscInt          problem = CONVECTION, m = 32;
  PetscReal         peclet = 50;
  Mat               A;
  KSP               ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-problem", problems, 3, &problem, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-peclet", &peclet, NULL));
  PetscCheck(m > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-m must be positive");
  if (problem == CONVECTION) PetscCall(CreateConvection(m, peclet, &A));
  else if (problem == SADDLE_POINT) PetscCall(CreateSaddlePoint(m, peclet, &A));
  else PetscCall(CreateCircuit(m, &A));
  PetscCall(MatViewFromOptions(A, NULL, "-matrix_view"));

  PetscCall(CreateSolver(A, &ksp));
  PetscCall(KSPSetFromOptions(ksp)); /* All that a program needs to do. */
  PetscCall(SolveAndReport(ksp));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  testset:
    output_file: output/solved.out
    nsize: {{1 2}}
    args: -dll_append $ROBUSTPC_LIBRARY
    test:
      suffix: robust
      args: -pc_type robust
    test:
      suffix: convection
      args: -problem convection -options_file $ROBUSTPC_DIR/tutorials/options/convection.opts
    test:
      suffix: saddle_point
      args: -problem saddle_point -options_file $ROBUSTPC_DIR/tutorials/options/saddle_point.opts
    test:
      suffix: circuit
      args: -problem circuit -m 12 -options_file $ROBUSTPC_DIR/tutorials/options/circuit.opts

TEST*/
