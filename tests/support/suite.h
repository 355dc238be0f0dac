/* Tests that are written once and run for every type of RobustPCGetTypes(). With -types a,b or -cases a,b only some are
   run, and with -with_coarse each PC gets -pc_T_coarse always. */
#pragma once

#include "pc/type.h"
#include "support/checks.h"

/* How a method differs from the usual, a pair of factors. */
enum {
  UNFACTORED   = 1 << 0, /* it has no halves, and perhaps no pivots */
  KEEPS_MATRIX = 1 << 1, /* it stores entries of the matrix as well as those that its limits allow */
  COMPLETE     = 1 << 2  /* it keeps all fill, and drops only in fronts that are larger than these tests' matrices */
};

typedef struct {
  PCType   name;
  unsigned takes; /* the shared options that it has, as TAKES_LFIL */
  /* Options that make it the inverse, to 1e-9, of a small dominant matrix on any number of ranks. */
  const char   *exact;
  unsigned      traits;
  const Option *options; /* its own; may be NULL */
} Type;

typedef struct {
  const char *name;
  PetscErrorCode (*run)(const Type *);
  unsigned needs; /* types that lack one of these shared options are left out */
} Case;

static inline PetscBool IsFactored(const Type *type)
{
  return Truth(!(type->traits & UNFACTORED));
}

/* The whole of main(). The cases end with {0}. A failure is reported with its type, case, matrix and options. */
int RunSuite(int argc, char **argv, const char *help, const Case cases[]);
/* The same for a program that has initialized PETSc itself. */
PetscErrorCode RunCases(const Case cases[]);
/* Says what matrix is being tried, in case it fails. */
void Describe(const char *format, ...) PETSC_ATTRIBUTE_FORMAT(1, 2);

/* As in checks.h, with -pc_type set. In the options, _T_ stands for the type's name. */
PetscErrorCode TypeCreatePC(const Type *type, Mat A, PC *pc, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(4, 5);
PetscErrorCode TypeCreateKSP(const Type *type, Mat A, KSP *ksp, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(4, 5);
/* These fail unless the system is solved, or unless the PC is the inverse. `iterations` may be NULL. */
PetscErrorCode ExpectSolved(const Type *type, Mat A, PetscInt *iterations, const char *format, ...)
  PETSC_ATTRIBUTE_FORMAT(4, 5);
PetscErrorCode ExpectExact(PC pc);
/* Sets the PC up, and fails if that fails. */
PetscErrorCode ExpectSetUp(PC pc);
/* Fails unless the PC gives the same bits as a new one with the options in `text`. */
PetscErrorCode ExpectFresh(const Type *type, PC pc, const char *text);

/* Fails unless the call is an error whose message holds `words`. */
#define ExpectError(words, ...) \
  do { \
    PetscCall(CatchBegin()); \
    PetscCall(CatchEnd(__VA_ARGS__, words)); \
  } while (0)
PetscErrorCode CatchBegin(void);
/* With NULL for the words, there must have been no error. */
PetscErrorCode CatchEnd(PetscErrorCode code, const char *words);

/* A few small matrices that every type can solve with its defaults, for `index` below SAMPLES. It describes them. */
enum {
  SAMPLES = 4
};
PetscErrorCode SampleCreate(MPI_Comm comm, int index, Mat *A);
/* Tridiagonal and dominant, but for a dense row and column at `dense row`. */
PetscErrorCode ArrowMatrixCreate(PetscInt n, PetscInt dense_row, Mat *A);
/* Multiplies the rows, and on request the columns, by random powers of ten from -decades to decades. */
PetscErrorCode MatrixScaleRandomly(Mat A, PetscReal decades, PetscBool columns, uint64_t seed);
/* Sets one entry, from the rank that owns it. */
PetscErrorCode MatrixSetEntry(Mat A, PetscInt i, PetscInt j, PetscScalar value);
PetscMPIInt    WorldSize(void);

#define LENGTH(array) ((int)PETSC_STATIC_ARRAY_LENGTH(array))
