/* A sequential preconditioner: the preparation, and the factors of the prepared matrix. */
#pragma once

#include "factors/method.h"
#include "analyze/transform.h"

typedef struct Solver        Solver;
typedef struct FactorOptions FactorOptions;

/* The whole set-up, for a method that chooses its own preparation. `solver` is as for SolverSetUp(). */
typedef PetscErrorCode SetUpFn(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis);

struct FactorOptions {
  Preparation preparation;
  Controls    controls;
  const void *parameters; /* the method's own */
  FactorFn   *factor;
  RefactorFn *refactor;          /* may be NULL */
  SetUpFn    *set_up;            /* if not NULL, in place of the two above */
  void       *context;           /* of `set_up` */
  PetscBool   refactor_unsorted; /* `refactor` does not need the rows of B sorted */
  PetscBool   leaves_schur;      /* the method heeds controls.partial */
  PetscBool   uses_symmetry;     /* the method wants controls.symmetric */
  PetscBool   forgives_rounding; /* and has it also where B^T differs from B by rounding errors */
  /* `factor` is given A, and applies the transform and the whole diagonal shift itself. */
  PetscBool reads_original;
  PetscBool reuse; /* keep what the next set-up can start from */
  PetscBool reuse_ordering;
  PetscBool inspect; /* keep the Inspection */
};

/* See RobustPCCreateFactorMatrix() and RobustPCCreateInverseGrowth(). */
typedef struct {
  Mat factors;
  Vec lower, upper;
} Inspection;

/* A zeroed struct is ready for SolverSetUp(). */
struct Solver {
  Transform       transform;
  Factors        *factors;        /* NULL after a failure */
  PetscBool       scaled;         /* the factors hold the scalings */
  RobustPCVerdict verdict;        /* of the last fresh set-up */
  PetscReal       first_residual; /* ||e - B M^-1 e|| / ||e||, if the options asks for it */
  int             threads;        /* of its set-up */
  PetscScalar    *work, *block;
  Inspection      inspection;
};

/* A is square, with sorted rows. A solver that was set up before, on the same pattern, starts from there if the options
   says so. Rows in the diagnosis are those of A. */
PetscErrorCode SolverSetUp(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis);
/* For a SetUpFn that has put a transform in the solver: runs options->factor on what that makes of A. */
PetscErrorCode SolverFactor(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis);
/* The end of that, for one that has put factors there too. With `measure` it finds the miss. */
PetscErrorCode SolverAdopt(Solver *solver, const Csr *A, const FactorOptions *options, PetscBool measure,
                           Diagnosis *diagnosis);
/* Whether the guard asks for another try after this diagnosis of n rows, with the larger shift that it leaves. */
PetscBool ShiftAgain(const PivotGuard *guard, const Diagnosis *diagnosis, PetscInt n, PetscReal *shift);
/* Recomputes the factors for new values with options->refactor. Leaves none if that is declined or breaks down. */
PetscErrorCode SolverRefactor(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis);
/* x may be b. Where the factors have no halves, the left one is the whole and the right one the identity. */
PetscErrorCode SolverApply(Solver *solver, ApplyMode mode, const PetscScalar *b, PetscScalar *x);
/* The same for the `count` columns of B, `ldb` apart, and the whole or its transpose. X may be B. */
PetscErrorCode SolverApplyMany(Solver *solver, ApplyMode mode, PetscInt count, const PetscScalar *B, PetscInt ldb,
                               PetscScalar *X, PetscInt ldx);
/* During a set-up, in the order and scaling of B: y = M^-1 x, and x = B x. */
PetscErrorCode SolverApplyPrepared(Solver *solver, const PetscScalar *x, PetscScalar *y);
PetscErrorCode SolverMultiplyPrepared(const Solver *solver, const Csr *A, PetscScalar *x);
PetscErrorCode SolverView(Solver *solver, PetscViewer viewer);
/* For an operator's view: shows the solver of the viewer's first rank. */
PetscErrorCode ViewFirstSolver(Solver *solver, PetscViewer viewer);
PetscErrorCode SolverReset(Solver *solver);

/* B + shift diag(size of each row), with each diagonal entry moved away from zero, or with `positive` to the right. B
   holds the rows from `first`. */
PetscErrorCode ShiftDiagonal(const Csr *B, PetscInt first, PetscReal shift, PetscBool positive, Csr *shifted);
