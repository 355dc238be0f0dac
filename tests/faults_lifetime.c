static const char help[] =
  "What a long simulation meets: a thousand set-ups, the end of memory, and PETSc starting over.\n\n";

#include "support/suite.h"

/* New values, then new patterns, then new sizes. The matrices come round every PERIOD steps, and so must the memory in
   use. */
static PetscErrorCode ManySetUps(const Type *type)
{
  enum {
    PERIOD = 10
  };
  PetscInt       setups = 1000;
  Mat            A      = NULL;
  PC             pc;
  PetscLogDouble bytes, last_bytes = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-setups", &setups, NULL));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, type->name));
  PetscCall(RobustPCSetReuse(pc, PETSC_FALSE));
  for (PetscInt step = 0; step < setups; step++) {
    const PetscInt stage = 3 * step / setups, turn = step % PERIOD;
    PC             fresh;
    PetscReal      distance;

    Describe("step %" PetscInt_FMT, step);
    if (stage == 0 && A) PetscCall(MatShift(A, turn % 2 ? 0.25 : -0.25));
    else {
      PetscCall(MatDestroy(&A));
      PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, (RandomKind)(turn % 3), stage == 2 ? 4 + turn : 10, 2,
                                   (uint64_t)turn, &A));
      if (stage == 2) PetscCall(PCReset(pc));
      PetscCall(PCSetOperators(pc, A, A));
    }
    PetscCall(PCCreate(PETSC_COMM_WORLD, &fresh));
    PetscCall(PCSetType(fresh, type->name));
    PetscCall(PCSetOperators(fresh, A, A));
    PetscCall(PCDistance(pc, fresh, &distance));
    Expect(distance == 0.0, "The preconditioner is %g away from a fresh one", (double)distance);
    PetscCall(PCDestroy(&fresh));
    if (turn != PERIOD - 1) continue;
    PetscCall(PetscMallocGetCurrentUsage(&bytes));
    Expect(step < 2 * PERIOD || 3 * (step - 2 * PERIOD) / setups != stage || bytes <= last_bytes,
           "Memory grew from %g to %g bytes", last_bytes, bytes);
    last_bytes = bytes;
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*real_malloc)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*real_realloc)(size_t, int, const char[], const char[], void **);
static int grants; /* how many more arrays there is memory for */

/* Small objects are always granted: PETSc itself cannot do without them. */
static PetscErrorCode Ration(size_t size)
{
  PetscCheck(size < 2048 || grants-- > 0, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  return PETSC_SUCCESS;
}

static PetscErrorCode RationedMalloc(size_t size, PetscBool clear, int line, const char function[], const char file[],
                                     void **result)
{
  PetscCall(Ration(size));
  return real_malloc(size, clear, line, function, file, result);
}

static PetscErrorCode RationedRealloc(size_t size, int line, const char function[], const char file[], void **result)
{
  PetscCall(Ration(size));
  return real_realloc(size, line, function, file, result);
}

static PetscErrorCode SetUpWithin(PC pc, int arrays)
{
  real_malloc               = PetscTrMalloc;
  real_realloc              = PetscTrRealloc;
  PetscTrMalloc             = RationedMalloc;
  PetscTrRealloc            = RationedRealloc;
  grants                    = arrays;
  const PetscErrorCode code = PCSetUp(pc);

  PetscTrMalloc  = real_malloc;
  PetscTrRealloc = real_realloc;
  return code;
}

/* Wherever memory runs out, that is the error, and the PC can be destroyed, or set up once there is memory again. */
static PetscErrorCode OutOfMemory(const Type *type)
{
  PetscInt trials = 12, arrays = 0;
  Mat      A;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, 520, 2, 1, &A));
  for (PetscInt trial = -1; trial < PetscMin(trials, arrays); trial++) {
    PetscCall(TypeCreatePC(type, A, &pc, " "));
    if (trial < 0) {
      PetscCall(SetUpWithin(pc, INT_MAX));
      arrays = INT_MAX - grants;
      Expect(arrays > 0, "No array was allocated");
    } else {
      const int granted = (int)(trial * arrays / PetscMin(trials, arrays));

      Describe("%d of %d arrays granted", granted, (int)arrays);
      ExpectError("Out of memory", SetUpWithin(pc, granted));
      if (trial % 2) PetscCall(ExpectFresh(type, pc, ""));
    }
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 2, &A));
  PetscCall(ExpectSolved(type, A, NULL, " "));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc can start again only if MPI is not its own. */
int main(int argc, char **argv)
{
  const Case cases[] = {{"many_setups", ManySetUps, 0}, {"out_of_memory", OutOfMemory, 0}, {"solves", Solves, 0}, {0}};
  PetscInt   lives   = 1;

  if (MPI_Init(&argc, &argv)) return 1;
  for (PetscInt life = 0; life < lives; life++) {
    PetscCall(PetscInitialize(&argc, &argv, NULL, help));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-lives", &lives, NULL));
    PetscCall(RunCases(cases));
    PetscCall(PetscFinalize());
  }
  return MPI_Finalize();
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: many_setups
      args: -cases many_setups
    test:
      suffix: many_setups_parallel
      nsize: 2
      args: -cases many_setups -setups 120
    test:
      suffix: starting_over
      nsize: 2
      args: -cases solves -lives 3
    # As in PETSc, an error does not free the work arrays of the routines that it passes through.
    test:
      suffix: out_of_memory
      args: -malloc_dump 0 -checkfunctionlist 0 -cases out_of_memory

TEST*/
