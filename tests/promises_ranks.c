static const char help[] =
  "Every type runs on any ranks, in every parallel mode, and inside PETSc's composite preconditioners.\n\n";

#include "support/suite.h"
#include <petscdmda.h>

static PetscErrorCode ExpectTranspose(PC pc)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(TransposeError(pc, &error));
  Expect(error < 1e-12, "The transpose is off by %g", (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matched entries of the shuffled sample lie on other ranks than their rows. */
static PetscErrorCode UnevenAndEmpty(const Type *type)
{
  PetscFunctionBegin;
  for (Spread spread = 0; spread < SPREAD_KINDS; spread++) {
    for (int sample = 0; sample < SAMPLES; sample += 2) {
      Mat A;
      PC  pc;

      PetscCall(SampleCreate(PETSC_COMM_WORLD, sample, &A));
      Describe("sample %d, %s", sample, Spreads[spread]);
      PetscCall(MatrixSpread(spread, &A));
      PetscCall(ExpectSolved(type, A, NULL, " "));
      PetscCall(TypeCreatePC(type, A, &pc, " "));
      PetscCall(ExpectTranspose(pc));
      PetscCall(PCDestroy(&pc));
      PetscCall(MatDestroy(&A));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 and the others solve different systems at once; the others in the reverse order of their ranks. */
static PetscErrorCode SubCommunicator(const Type *type)
{
  PetscMPIInt rank;
  MPI_Comm    comm;
  Mat         A;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank > 0, -rank, &comm));
  for (int sample = 0; sample < (rank ? 3 : 1); sample += 2) {
    PetscCall(SampleCreate(comm, sample, &A));
    PetscCall(ExpectSolved(type, A, NULL, " "));
    PetscCall(MatDestroy(&A));
  }
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Modes(const Type *type)
{
  const char *const modes[] = {"asm", "asm -pc_T_overlap 2", "bjacobi", "redundant", "auto"};

  PetscFunctionBegin;
  for (int sample = 0; sample < SAMPLES; sample += 2) {
    Mat A;

    PetscCall(SampleCreate(PETSC_COMM_WORLD, sample, &A));
    PetscCall(MatrixSpread(sample ? SPREAD_UNEVEN : SPREAD_FIRST_EMPTY, &A));
    for (int k = 0; k < LENGTH(modes); k++) {
      PC pc;

      PetscCall(ExpectSolved(type, A, NULL, "-pc_T_parallel %s", modes[k]));
      PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_parallel %s", modes[k]));
      PetscCall(ExpectTranspose(pc));
      PetscCall(PCDestroy(&pc));
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With exact local solves, the modes are PETSc's own preconditioners of the same names. */
static PetscErrorCode ModesAreWhatTheySay(const Type *type)
{
  const char *const pairs[][2] = {{"bjacobi", "bjacobi"},
                                  {"asm -pc_T_overlap 0", "bjacobi"},
                                  {"asm -pc_T_overlap 1", "asm -pc_asm_overlap 1"},
                                  {"asm -pc_T_overlap 2", "asm -pc_asm_overlap 2"}};
  Mat               A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 2, 12, 0.8}, &A));
  for (int k = 0; k < LENGTH(pairs); k++) {
    PC        ours, theirs;
    PetscReal distance;

    PetscCall(TypeCreatePC(type, A, &ours, "%s -pc_T_gather_limit 0 -pc_T_parallel %s", type->exact, pairs[k][0]));
    PetscCall(PCCreateWithOptions(A, &theirs, "-sub_pc_type lu -pc_type %s", pairs[k][1]));
    PetscCall(PCDistance(ours, theirs, &distance));
    Expect(distance < 1e-9, "It is %g away from -pc_type %s", (double)distance, pairs[k][1]);
    PetscCall(PCDestroy(&ours));
    PetscCall(PCDestroy(&theirs));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every option of `options` the prefix, and appends it to `text`. */
static PetscErrorCode AppendPrefixed(const char *prefix, const char *options, char *text, size_t size)
{
  PetscFunctionBegin;
  for (const char *at = options; *at; at++) {
    const char letter[] = {*at, '\0'};

    PetscCall(PetscStrlcat(text, letter, size));
    if (at[0] == '-' && at[1] >= 'a' && (at == options || at[-1] == ' ')) PetscCall(PetscStrlcat(text, prefix, size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Told under its prefix to be exact, it does inside a composite what LU does there. */
static PetscErrorCode Nested(const Type *type)
{
  const char *const hosts[][2] = {
    {"-pc_type bjacobi -pc_bjacobi_local_blocks 2", "sub_"},
    {"-pc_type asm", "sub_"}, /* more blocks would need a partitioner, and Debian's fails with 64-bit indices */
    {"-pc_type fieldsplit -pc_fieldsplit_block_size 2 -fieldsplit_ksp_type preonly -fieldsplit_0_pc_type jacobi",
     "fieldsplit_1_"}};
  Mat A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 2, 12, 0.8}, &A));
  for (int k = 0; k < LENGTH(hosts); k++) {
    char      exact[OPTIONS_LENGTH] = "";
    PC        ours, theirs;
    PetscReal distance;

    PetscCall(AppendPrefixed(hosts[k][1], type->exact, exact, sizeof(exact)));
    PetscCall(TypeCreatePC(type, A, &ours, "%s -%spc_type %s %s", hosts[k][0], hosts[k][1], type->name, exact));
    PetscCall(PCCreateWithOptions(A, &theirs, "%s -%spc_type redundant", hosts[k][0], hosts[k][1]));
    PetscCall(PCDistance(ours, theirs, &distance));
    Expect(distance < 1e-9, "It is %g away from LU in its place", (double)distance);
    PetscCall(PCDestroy(&ours));
    PetscCall(PCDestroy(&theirs));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Convection and diffusion along a line. */
static void LineRow(PetscInt i, const void *context, Row *row)
{
  if (i > 0) RowAdd(row, i - 1, -1.05);
  RowAdd(row, i, 2.0);
  if (i + 1 < *(const PetscInt *)context) RowAdd(row, i + 1, -0.95);
}

static PetscErrorCode Smoother(const Type *type)
{
  const PetscInt n = 65;
  DM             line;
  Mat            A;
  KSP            ksp;
  Outcome        outcome;

  PetscFunctionBegin;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, n, 1, 1, NULL, &line));
  PetscCall(DMSetUp(line));
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, LineRow, &n, &A));
  PetscCall(TypeCreateKSP(type, A, &ksp,
                          "-ksp_rtol 1e-9 -ksp_pc_side right -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin "
                          "-mg_levels_ksp_type richardson -mg_levels_pc_type %s",
                          type->name));
  PetscCall(KSPSetDM(ksp, line));
#if PETSC_VERSION_LT(3, 25, 0)
  PetscCall(KSPSetDMActive(ksp, PETSC_FALSE));
#else
  PetscCall(KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, PETSC_FALSE));
#endif
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome) && outcome.iterations <= 12, "%" PetscInt_FMT " cycles leave a residual of %g",
         outcome.iterations, (double)outcome.residual);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&line));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"uneven_and_empty", UnevenAndEmpty, 0},
                        {"subcommunicator", SubCommunicator, 0},
                        {"modes", Modes, TAKES_PARALLEL},
                        {"modes_defined", ModesAreWhatTheySay, TAKES_PARALLEL},
                        {"nested", Nested, 0},
                        {"smoother", Smoother, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: all
      nsize: 3
    test:
      suffix: spread
      nsize: {{2 4}}
      args: -cases uneven_and_empty
    test:
      suffix: nested
      args: -cases nested,smoother

TEST*/
