static const char help[] =
  "Steady Navier-Stokes flow in a square cavity whose lid slides, by Newton's method on a staggered grid.\n\
The pressure block of the Jacobian is zero, so PETSc's default preconditioner meets a zero pivot. Try\n\
  -pc_type ablu_y, or -pc_type ilum, with -snes_monitor -ksp_converged_reason\n\
  -reynolds <r>    the Reynolds number\n\
  -da_refine <k>   doubles the 32 by 32 cells about k times\n\n";

#include <petscdmda.h>
#include <petscsnes.h>
#include <robustpc.h>

/* The velocities through a cell's left and lower faces, and the pressure at its center. */
typedef struct {
  PetscScalar u, v, p;
} Cell;

typedef struct {
  Cell    **cells;
  PetscInt  nx, ny;
  PetscReal hx, hy, viscosity;
} Flow;

/* Beyond a wall, a velocity along it is mirrored so that its mean is the wall's: 1 at the lid, 0 elsewhere. */
static PetscScalar U(const Flow *flow, PetscInt i, PetscInt j)
{
  if (i <= 0 || i >= flow->nx) return 0;
  if (j < 0) return -flow->cells[0][i].u;
  return j < flow->ny ? flow->cells[j][i].u : 2 - flow->cells[j - 1][i].u;
}

static PetscScalar V(const Flow *flow, PetscInt i, PetscInt j)
{
  if (j <= 0 || j >= flow->ny) return 0;
  if (i < 0) return -flow->cells[j][0].v;
  return i < flow->nx ? flow->cells[j][i].v : -flow->cells[j][i - 1].v;
}

/* -viscosity Laplace(w) + (u, v) . grad(w), by central differences. */
static PetscScalar Transport(const Flow *flow, PetscScalar (*w)(const Flow *, PetscInt, PetscInt), PetscInt i,
                             PetscInt j, PetscScalar u, PetscScalar v)
{
  const PetscScalar center = w(flow, i, j), left = w(flow, i - 1, j), right = w(flow, i + 1, j),
                    below = w(flow, i, j - 1), above = w(flow, i, j + 1);
  const PetscScalar laplacian =
    (left - 2 * center + right) / PetscSqr(flow->hx) + (below - 2 * center + above) / PetscSqr(flow->hy);

  return -flow->viscosity * laplacian + u * (right - left) / (2 * flow->hx) + v * (above - below) / (2 * flow->hy);
}

/* Momentum on the two faces, unless they are walls, and continuity in the cell. */
static Cell Equations(const Flow *flow, PetscInt i, PetscInt j)
{
  const PetscReal area = flow->hx * flow->hy;
  Cell          **c = flow->cells, f = c[j][i];

  if (i > 0) {
    const PetscScalar v = (V(flow, i - 1, j) + V(flow, i, j) + V(flow, i - 1, j + 1) + V(flow, i, j + 1)) / 4;

    f.u = area * Transport(flow, U, i, j, c[j][i].u, v) + flow->hy * (c[j][i].p - c[j][i - 1].p);
  }
  if (j > 0) {
    const PetscScalar u = (U(flow, i, j - 1) + U(flow, i, j) + U(flow, i + 1, j - 1) + U(flow, i + 1, j)) / 4;

    f.v = area * Transport(flow, V, i, j, u, c[j][i].v) + flow->hx * (c[j][i].p - c[j - 1][i].p);
  }
  f.p = flow->hy * (U(flow, i, j) - U(flow, i + 1, j)) + flow->hx * (V(flow, i, j) - V(flow, i, j + 1));
  return f;
}

static PetscErrorCode FormFunction(DMDALocalInfo *grid, void *state, void *residual, void *reynolds)
{
  const Flow flow = {
    state, grid->mx, grid->my, 1 / (PetscReal)grid->mx, 1 / (PetscReal)grid->my, 1 / *(PetscReal *)reynolds};
  Cell **f = residual;

  PetscFunctionBeginUser;
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; j++)
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++) f[j][i] = Equations(&flow, i, j);
  PetscFunctionReturn(0);
}

/* Walls all round leave the pressure free by a constant. KSP and the preconditioner both learn that from the matrix. */
static PetscErrorCode AttachConstantPressure(Mat J)
{
  Vec          pressure;
  MatNullSpace null_space;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(J, &pressure, NULL));
  PetscCall(VecSet(pressure, 0));
  PetscCall(VecStrideSet(pressure, 2, 1));
  PetscCall(VecNormalize(pressure, NULL));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)J), PETSC_FALSE, 1, &pressure, &null_space));
  PetscCall(MatSetNullSpace(J, null_space));
  PetscCall(MatNullSpaceDestroy(&null_space));
  PetscCall(VecDestroy(&pressure));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM                  da;
  SNES                snes;
  Mat                 J;
  Vec                 x;
  PetscReal           reynolds = 100, backflow;
  SNESConvergedReason reason;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage()); /* The one line for robustpc; -dll_append does the same. */
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-reynolds", &reynolds, NULL));
  PetscCheck(reynolds > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-reynolds must be positive");
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 32, 32, PETSC_DECIDE,
                         PETSC_DECIDE, 3, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDASNESSetFunctionLocal(da, INSERT_VALUES, FormFunction, &reynolds));
  PetscCall(DMCreateGlobalVector(da, &x));
  PetscCall(DMCreateMatrix(da, &J));
  PetscCall(AttachConstantPressure(J));

  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, da));
  PetscCall(SNESSetJacobian(snes, J, J, NULL, NULL)); /* The DMDA fills it by finite differences. */
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(VecSet(x, 0));
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(VecStrideMin(x, 0, NULL, &backflow));
  if (reason > 0)
    PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "the fastest flow against the lid is %.2f times its speed\n", (double)-backflow));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Newton's method failed: %s\n", SNESConvergedReasons[reason]));

  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: default_fails

  testset:
    output_file: output/cavity.out
    nsize: {{1 3}}
    test:
      suffix: ablu_y
      args: -pc_type ablu_y
    test:
      suffix: ilum
      args: -pc_type ilum

TEST*/
