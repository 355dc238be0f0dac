static const char help[] =
  "Uses ilutp as the smoother of geometric multigrid, for convection too strong for point smoothers.\n\
Compare -mg_levels_pc_type sor.\n\n";

#include <petscdmda.h>
#include <robustpc.h>
#include "problems.h"

int main(int argc, char **argv)
{
  const PetscInt m = 65, levels = 3;
  Mat            A;
  DM             grid;
  KSP            ksp;
  PC             pc;
  PetscMPIInt    ranks;
  PetscInt       first, end;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());

  /* Ranks own whole lines of the grid, so that its points are numbered line by line, as SetConvectionRow() expects. */
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, m, m, 1, ranks, 1, 1,
                         NULL, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) PetscCall(SetConvectionRow(A, row, m, 1, 200));
  PetscCall(Assemble(A));

  PetscCall(CreateSolver(A, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetDM(pc, grid));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));

  /* From the command line: -mg_levels_ksp_type richardson -mg_levels_pc_type ilutp -mg_levels_pc_ilutp_lfil 10, and so
     on. */
  for (PetscInt level = 1; level < levels; level++) {
    KSP smoother;
    PC  factors;

    PetscCall(PCMGGetSmoother(pc, level, &smoother));
    PetscCall(KSPSetType(smoother, KSPRICHARDSON));
    PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
    PetscCall(KSPGetPC(smoother, &factors));
    PetscCall(PCSetType(factors, PCILUTP));
    PetscCall(RobustPCSetFillLimit(factors, 10));
    /* A smoother must keep each equation at its own point. */
    PetscCall(RobustPCSetMatching(factors, ROBUSTPC_MATCHING_OFF));
  }
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(SolveAndReport(ksp));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: smoother
    nsize: {{1 2}}
    output_file: output/solved.out

TEST*/
