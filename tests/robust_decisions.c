static const char help[] = "What robust tries, for each kind of matrix, Krylov method and number of ranks.\n\n";

#include "support/attempts.h"
#include "support/elements.h"

typedef struct {
  int            ranks;
  Grid           grid;
  ElementProblem elements; /* in place of the grid, if it has a side */
  const char    *options, *attempts;
} Decision;

#define GRID(kind, dim, side, strength) \
  {GRID_##kind, dim, side, strength}, \
  { \
    0 \
  }
#define ELEMENTS(kind, side, strength) \
  {0}, \
  { \
    ELEMENT_##kind, side, strength \
  }

/* clang-format off */
static const Decision decisions[] = {
  /* A plane has a cheap direct factorization, and a solid has not. */
  {1, GRID(OSEEN, 2, 60, 0), "", "direct"},
  {1, GRID(POISSON, 2, 100, 0), "-ksp_type cg", "direct"},
  {1, GRID(STOKES, 2, 20, 0), "-ksp_type minres", "direct"},
  {1, GRID(POISSON, 3, 30, 0), "", "ilu"},
  {1, GRID(POISSON, 3, 30, 0), "-ksp_type cg", "ilu"},
  {1, GRID(POISSON, 3, 30, 0), "-ksp_type preonly", "ilu"},
  {1, ELEMENTS(DIFFUSION, 42, 1e4), "", "amg"},
  /* An attempt that must lose is given up, and is the only one; on edge elements none is made. */
  {1, GRID(HELMHOLTZ, 3, 52, 2.5), "", "ilu, direct"},
  {1, ELEMENTS(MAXWELL, 24, 10), "", "direct"},
  /* Options narrow the choice, and defaults that are spelled out do not. */
  {1, GRID(OSEEN, 2, 30, 0), "-pc_robust_droptol 0.001", "ilu"},
  {1, GRID(POISSON, 3, 30, 0), "-pc_robust_droptol 0", "direct"},
  {1, GRID(POISSON, 2, 40, 0), "-pc_robust_coarse always", "amg"},
  {1, GRID(POISSON, 2, 40, 0), "-pc_robust_coarse auto -pc_robust_droptol auto -pc_robust_lfil -1", "direct"},
  /* Without a direct factorization, incomplete factors are repaired. */
  {1, GRID(CONVECTION, 3, 16, 30), "-pc_robust_lfil 5 -pc_robust_pivot_threshold 0",
   "fallback ilu, fallback ilu (larger diagonal)"},
  {1, GRID(POISSON, 2, 400, 0), "-pc_robust_relaxation 0",
   "fallback ilu, fallback ilu (more fill)"},
  {1, GRID(CONVECTION, 3, 16, 0), "-pc_robust_max_fill 1.2",
   "fallback ilu, fallback ilu (less fill)"},

  {2, GRID(OSEEN, 2, 30, 0), "", "direct, gathered"},
  {2, GRID(OSEEN, 2, 140, 0), "", "direct"},
  {2, GRID(POISSON, 3, 30, 0), "", "part, part, split ilu"},
  {2, GRID(POISSON, 3, 30, 0), "-ksp_type cg", "part, part, split ilu"},
  {2, ELEMENTS(DIFFUSION, 42, 1e4), "", "amg"},
  {2, GRID(POISSON, 2, 40, 0), "-pc_robust_parallel asm", "direct"},
  {2, GRID(POISSON, 2, 40, 0), "-pc_robust_gather_limit 0", "direct"},
};
/* clang-format on */

static PetscErrorCode Check(int line, const Decision *d)
{
  Mat     A;
  Vec     load = NULL;
  KSP     ksp;
  PC      pc;
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(d->elements.side ? ElementSystemCreate(PETSC_COMM_WORLD, d->elements, &A, &load, NULL)
                             : GridMatrixCreate(PETSC_COMM_WORLD, d->grid, &A));
  PetscCall(KSPCreateWithOptions(
    A, &ksp, "-pc_type robust -ksp_type fgmres -ksp_gmres_restart 50 -ksp_rtol 1e-9 -ksp_max_it 300 %s", d->options));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(KSPGetPC(ksp, &pc));
  Expect(Solved(outcome), "Line %d of the table ends with %s", line, KSPConvergedReasons[outcome.reason]);
  Expect(PetscGlobalRank || AttemptsAre(pc, d->attempts), "Line %d of the table tries %s, and not %s", line,
         AttemptsOf(pc), d->attempts);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (int k = 0; k < LENGTH(decisions); k++)
    if (decisions[k].ranks == WorldSize()) PetscCall(Check(k, &decisions[k]));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    requires: !complex
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
