static const char help[] = "Runs every command line in the last column of docs/methods.md: each must solve a system and use all its options.\n";

#include "support/checks.h"

static PetscErrorCode Run(Mat A, const char *options)
{
  KSP      ksp;
  Outcome  outcome;
  PetscInt unused_before, unused;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsAllUsed(NULL, &unused_before));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_rtol 1e-11 -ksp_max_it 1000 %s", options));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(PetscOptionsAllUsed(NULL, &unused));
  Expect(Solved(outcome), "%s ends with %s, at %g", options, KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  Expect(unused <= unused_before, "Not every option of %s is read", options);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cell holds one or more command lines in backquotes. */
static PetscErrorCode RunCell(Mat A, char *cell, int *runs)
{
  const int before = *runs;

  PetscFunctionBeginUser;
  for (char *open, *close; (open = strchr(cell, '`')) && (close = strchr(open + 1, '`')); cell = close + 1) {
    *close = 0;
    PetscCall(Run(A, open + 1));
    ++*runs;
  }
  Expect(*runs > before, "A row has no options: %s", cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char  path[PETSC_MAX_PATH_LEN], line[2048];
  int   runs = 0;
  FILE *page;
  Mat   A;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscStrreplace(PETSC_COMM_SELF, "${ROBUSTPC_DIR}/docs/methods.md", path, sizeof(path)));
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 8}, &A));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "r", &page));
  while (fgets(line, sizeof(line), page)) {
    if (line[0] != '|' || !strncmp(line, "|--", 3) || !strncmp(line, "| Method |", 10)) continue;
    *strrchr(line, '|') = 0;
    char *last          = strrchr(line, '|');
    Expect(last, "A row has no cells");
    PetscCall(RunCell(A, last + 1, &runs));
  }
  Expect(runs > 0, "The page has no table");
  PetscCall(PetscFClose(PETSC_COMM_SELF, page));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
