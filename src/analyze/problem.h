/* A matrix during one set-up, and the facts about it. Each fact is computed when it is first asked for, and then kept.
   All that return an error code are collective. */
#pragma once

#include "analyze/equilibration.h"
#include "analyze/width.h"

typedef struct {
  PetscReal rows, entries;
} Extent;

typedef enum {
  DOMINANCE_NONE,
  DOMINANCE_DIAGONAL, /* every diagonal entry is about the sum of the rest of its row, or more */
  DOMINANCE_DIFFUSIVE /* and the rest has the opposite sign */
} Dominance;

/* Of the equilibrated matrix. */
typedef struct {
  PetscBool symmetric; /* it equals its plain transpose, the singletons too */
  /* The rest is looked for on one rank only. */
  Dominance dominance;
  PetscBool constrained;  /* the weak rows constrain an operator in the strong ones */
  PetscBool line_by_line; /* most unknowns are coupled to the one before, as on a grid in its natural order */
} MatrixProperties;

typedef struct {
  const DistCsr *A;
  Mat            mat; /* the same matrix; NULL for a subdomain */
  Extent         size;
  Preparation    preparation; /* how it is to be equilibrated */
  /* For problem.c alone: */
  unsigned         known;
  uint64_t         pattern;
  PetscReal        nonzeros, cut;
  MeshWidth        width;
  Dominance        dominance;
  PetscBool        unsymmetric, saddle_point, may_be_definite;
  Team            *team;
  Csr              whole;
  Equilibration    equilibration;
  MatrixProperties properties;
} Problem;

/* A must outlive the problem. */
PetscErrorCode ProblemCreate(const DistCsr *A, Mat mat, Problem *problem);
PetscErrorCode ProblemDestroy(Problem *problem);

/* A hash of the pattern of this rank's rows, which is not 0. */
uint64_t ProblemPattern(Problem *problem);
/* The entries that are not zero. */
PetscErrorCode ProblemNonzeros(Problem *problem, PetscReal *nonzeros);
/* The share of the entries that join two ranks. */
PetscErrorCode ProblemCut(Problem *problem, PetscReal *share);
/* By one breadth-first search. */
PetscErrorCode ProblemWidth(Problem *problem, MeshWidth *width);
PetscErrorCode ProblemDominance(Problem *problem, Dominance *dominance);
/* Whether some entries have another magnitude than their mirror images. */
PetscErrorCode ProblemIsUnsymmetric(Problem *problem, PetscBool *unsymmetric);

/* For these three each rank looks at its diagonal block. The last tells whether a direct factorization would have at
   most `fill` times the entries of A, or be small anyway. */
PetscErrorCode ProblemIsSaddlePoint(Problem *problem, PetscBool *saddle);
PetscErrorCode ProblemMayBeDefinite(Problem *problem, PetscBool *definite);
PetscErrorCode ProblemFactorsWithin(Problem *problem, PetscReal fill, PetscBool *within);
/* Whether A is Hermitian to rounding, with a positive diagonal. */
PetscErrorCode CsrMayBeDefinite(const Csr *A, PetscBool *definite);

/* Makes problem->whole, the matrix as a sequential method sees it, which the next two need. On several ranks it is the
   team's. */
PetscErrorCode ProblemJoinTeam(Problem *problem, Team *team);
PetscErrorCode ProblemEquilibration(Problem *problem, Equilibration **equilibration);
PetscErrorCode ProblemProperties(Problem *problem, MatrixProperties *properties);
/* Frees the equilibration, to make room for factors. */
PetscErrorCode ProblemForgetEquilibration(Problem *problem);

static inline MPI_Comm ProblemComm(const Problem *problem)
{
  return problem->A->layout->comm;
}

static inline PetscMPIInt ProblemRanks(const Problem *problem)
{
  return problem->A->layout->size;
}
