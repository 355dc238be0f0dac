/* PETSc errors as one-line messages that all ranks agree on, in place of a traceback from each. */
#include "failure.h"

/* Seconds that a failed rank waits for the others: less may abort a job that would have failed cleanly. */
#define PATIENCE 10

static char     message[LONGEST_MESSAGE];
static MPI_Comm failedRanks;
static bool     handling;

static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                  PetscErrorType type, const char *text, void *context)
{
  if (type != PETSC_ERROR_INITIAL) return code;
  if (!text || !text[strspn(text, " ")]) (void)PetscErrorMessage(code, &text, NULL);
  (void)snprintf(message, sizeof(message), "%s%s", code == PETSC_ERR_MEM ? "out of memory: " : "",
                 text ? text : function);
  return code;
}

PetscErrorCode FailureBegin(void)
{
  PetscBool aborting, debugging;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &failedRanks));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-on_error_abort", &aborting));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-on_error_attach_debugger", &debugging));
  handling = !aborting && !debugging;
  if (handling) PetscCall(PetscPushErrorHandler(KeepMessage, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FailureEnd(void)
{
  PetscFunctionBegin;
  if (handling) PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Comm_free(&failedRanks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *FailureMessage(void)
{
  return message;
}

PetscErrorCode FailureShare(PetscErrorCode code)
{
  int mine = code ? PetscGlobalRank : PetscGlobalSize, first, number = (int)code;

  if (MPI_Allreduce(&mine, &first, 1, MPI_INT, MPI_MIN, PETSC_COMM_WORLD)) return PETSC_ERR_MPI;
  if (first == PetscGlobalSize) return PETSC_SUCCESS;
  if (MPI_Bcast(&number, 1, MPI_INT, first, PETSC_COMM_WORLD) ||
      MPI_Bcast(message, sizeof(message), MPI_CHAR, first, PETSC_COMM_WORLD))
    return PETSC_ERR_MPI;
  return (PetscErrorCode)number;
}

PetscErrorCode FailureConfirm(PetscErrorCode code)
{
  if (!code || PetscGlobalSize == 1) return code;
#if defined(PETSC_HAVE_MPI_NONBLOCKING_COLLECTIVES)
  const double deadline = MPI_Wtime() + PATIENCE;
  MPI_Request  request;
  int          everyone = 0;

  if (!MPI_Ibarrier(failedRanks, &request))
    while (!everyone && MPI_Wtime() < deadline) (void)MPI_Test(&request, &everyone, MPI_STATUS_IGNORE);
  if (everyone) return code;
#endif
  (void)fprintf(stderr, "robustpc-solve: on rank %d: %s\n", PetscGlobalRank, message);
  (void)MPI_Abort(PETSC_COMM_WORLD, 2);
  return code;
}
