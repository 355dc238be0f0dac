static const char help[] = "The library leaves its host as it found it, and keeps within the host's limits.\n\n";

#include "support/suite.h"
#include "base/machine.h"
#include "base/threads.h"
#include <pthread.h>
#include <signal.h>

/* Without a parallel LU of PETSc's, PCREDUNDANT iterates, unless it is asked for this package. */
static PetscErrorCode RedundantKeepsItsDefault(Mat A)
{
  const char *const options[]  = {"", "-redundant_pc_factor_mat_solver_type robust"};
  const PCType      expected[] = {PCBJACOBI, PCLU};

  PetscFunctionBegin;
  for (int k = 0; k < 2 && WorldSize() > 1; k++) {
    PC     pc, inner;
    KSP    ksp;
    PCType type;

    PetscCall(PCCreateWithOptions(A, &pc, "-pc_type redundant -pc_redundant_number 1 %s", options[k]));
    PetscCall(PCSetUp(pc));
    PetscCall(PCRedundantGetKSP(pc, &ksp));
    PetscCall(KSPGetPC(ksp, &inner));
    PetscCall(PCGetType(inner, &type));
    Expect(!strcmp(type, expected[k]), "PCREDUNDANT took %s for %s", type, expected[k]);
    PetscCall(PCDestroy(&pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Handle(int number, siginfo_t *information, void *context)
{
}

static PetscErrorCode SignalsAreKept(void)
{
  struct sigaction own = {.sa_sigaction = Handle, .sa_flags = SA_SIGINFO}, before, after;
  Mat              A;
  PC               pc;

  PetscFunctionBegin;
  /* Thick enough to be dissected by METIS. */
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){.kind = GRID_POISSON, .dim = 3, .side = 28}, &A));
  (void)sigaction(SIGTERM, &own, &before);
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type frontal"));
  PetscCall(PCSetUp(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  (void)sigaction(SIGTERM, &before, &after);
  Expect(after.sa_sigaction == Handle && after.sa_flags & SA_SIGINFO, "The handler of SIGTERM was changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteThread(void *threads, int thread)
{
  ((pthread_t *)threads)[thread] = pthread_self();
  return PETSC_SUCCESS;
}

static PetscErrorCode ThreadLevelIsKept(void)
{
  pthread_t threads[2];
  int       level;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Query_thread(&level));
  PetscCall(ThreadsRun(2, NoteThread, threads));
  Expect(level > MPI_THREAD_SINGLE || pthread_equal(threads[0], threads[1]), "A second thread ran against MPI's level");
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(__linux__)
/* Each is a file's name, a blank and its text. */
static PetscErrorCode ExpectFree(const char *const files[], double expected)
{
  ControlGroup group;
  char         name[64];

  PetscFunctionBegin;
  PetscCall(PetscMkdir("groups"));
  PetscCall(PetscMkdir("groups/job"));
  PetscCall(PetscMkdir("groups/job/step"));
  for (; *files; files++) {
    (void)snprintf(name, sizeof(name), "groups/%.*s", (int)strcspn(*files, " "), *files);
    FILE *file = fopen(name, "w");
    Expect(file && fputs(strchr(*files, ' ') + 1, file) >= 0 && !fclose(file), "Cannot write %s", name);
  }
  ControlGroupFind("groups/list", "groups/mounts", &group);
  const double bytes = ControlGroupFreeMemory(group);
  PetscCall(PetscRMTree("groups"));
  Expect(fmin(bytes, 1e20) == expected, "%g bytes are free, not %g", bytes, expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ControlGroupsAreRead(void)
{
  const char *const cases[][8] = {
    /* Version 2: the job's limit binds before the step's. */
    {"list 0::/job/step\n", "mounts 1 0 0:1 / /x rw - ext4 disk rw\n2 1 0:2 / groups rw shared:4 - cgroup2 none rw\n",
     "job/step/memory.max 900\n", "job/step/memory.stat anon 100\n", "job/memory.max 1000\n",
     "job/memory.stat anon_thp 1\nanon 300\nfile 500\nshmem 50\n", "memory.max max\n"},
    /* Version 1 beside version 2, in a container that sees a subtree. */
    {"list 0::/\n5:cpu:/a\n4:blkio,memory:/p/job\n",
     "mounts 2 1 0 / /x - cgroup2 a rw\n3 1 0 / /x - cgroup a cpu\n4 1 0 /p groups - cgroup a blkio,memory\n",
     "job/memory.limit_in_bytes 500\n", "job/memory.stat rss 1\ntotal_rss 200\n",
     "memory.limit_in_bytes 9223372036854771712\n"},
    {"list 0::/\n", "mounts 2 1 0:2 / groups rw - cgroup2 none rw\n", "memory.max 70\n"},
    {"list 0::/job\n", "mounts 2 1 0:2 / groups rw - cgroup2 none rw\n", "job/step/memory.max 70\n"},
    {NULL}};
  const double expected[] = {650, 300, 70, 1e20, 1e20};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(cases) && WorldSize() == 1; k++) PetscCall(ExpectFree(cases[k], expected[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

int main(int argc, char **argv)
{
  const MatSolverType others[] = {MATSOLVERMUMPS, MATSOLVERSUPERLU_DIST, MATSOLVERSTRUMPACK, MATSOLVERPASTIX,
                                  MATSOLVERMKL_CPARDISO};
  Mat                 A;

  MPI_Init(&argc, &argv);
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(MatInitializePackage());
  for (int k = 0; k < LENGTH(others); k++) PetscCall(MatSolverTypeRegister(others[k], MATMPIAIJ, MAT_FACTOR_LU, NULL));
  PetscCall(RobustPCInitializePackage());
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 3, .side = 6}, &A));
  PetscCall(RedundantKeepsItsDefault(A));
  if (WorldSize() == 1) PetscCall(SignalsAreKept());
  PetscCall(ThreadLevelIsKept());
#if defined(__linux__)
  PetscCall(ControlGroupsAreRead());
#endif
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return MPI_Finalize();
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
