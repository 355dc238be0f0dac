static const char help[] = "No step is quadratic in the size, dense rows included. The work is counted, not timed: "
                           "this program is linked with a copy of the\n"
                           "library that reports each basic block it enters, and each byte it sets or copies.\n\n";

#include "support/suite.h"

/* Bytes that are set or copied in the time of one basic block. */
static const double bytes_a_block = 16.0;
/* The work for a row may grow by this when the rows grow eightfold. That leaves room for a logarithm; a quadratic step
   gives up to 8. */
static const double most_growth = 1.5;

static double work;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming) */
void  __sanitizer_cov_trace_pc(void);
void *__real_memset(void *, int, size_t), *__wrap_memset(void *, int, size_t);
void *__real_memcpy(void *, const void *, size_t), *__wrap_memcpy(void *, const void *, size_t);
void *__real_memmove(void *, const void *, size_t), *__wrap_memmove(void *, const void *, size_t);

void __sanitizer_cov_trace_pc(void)
{
  work++;
}

void *__wrap_memset(void *to, int value, size_t size)
{
  work += (double)size / bytes_a_block;
  return __real_memset(to, value, size);
}

void *__wrap_memcpy(void *to, const void *from, size_t size)
{
  work += (double)size / bytes_a_block;
  return __real_memcpy(to, from, size);
}

void *__wrap_memmove(void *to, const void *from, size_t size)
{
  work += (double)size / bytes_a_block;
  return __real_memmove(to, from, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming) */

/* Of a set-up and an apply in each direction. */
static PetscErrorCode WorkForRow(const Type *type, PetscInt n, PetscInt dense_row, double *each)
{
  Mat       A;
  PC        pc;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ArrowMatrixCreate(n, dense_row, &A));
  /* The rows of Q in ilq grow until they meet their limit, which by default is about the smaller size here. */
  PetscCall(TypeCreatePC(type, A, &pc, "-pc_ilq_lfil 10"));
  work = 0.0;
  PetscCall(ExpectSetUp(pc));
  PetscCall(TransposeError(pc, &error));
  *each = work / (double)n;
  Expect(*each > 1.0, "The work is not counted");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinearWork(const Type *type)
{
  const PetscInt n = 1000;

  PetscFunctionBegin;
  for (int early = 0; early < 2; early++) {
    double small, large;

    Describe("tridiagonal, with a dense row and column %s", early ? "near the start" : "at the end");
    PetscCall(WorkForRow(type, n, early ? n / 8 : n - 1, &small));
    PetscCall(WorkForRow(type, 8 * n, early ? n : 8 * n - 1, &large));
    PetscCall(PetscInfo(NULL, "%s: the work for a row goes from %.0f to %.0f\n", type->name, small, large));
    Expect(large <= most_growth * small, "The work for a row grows from %.0f to %.0f", small, large);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"linear_work", LinearWork, 0}, {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  build:
    requires: !complex !defined(PETSC_USE_64BIT_INDICES)

  test:
    output_file: output/empty.out

TEST*/
