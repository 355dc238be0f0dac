/* A preconditioner, with all that is known of how it was made and how good it is. */
#pragma once

#include "amg/deflation.h"
#include "select/cost.h"
#include "select/request.h"
#include "verify/acceptance.h"

/* Of one factorization, direct or incomplete. Each is an option of PCROBUST, with `auto` settled. */
typedef struct {
  RobustPCPrecision precision;
  PetscInt          lfil;
  PetscReal         droptol, zero_pivot, diagonal_shift, pivot_threshold, growth_bound, relaxation, regularization;
} FactorParameters;

typedef struct Strategy Strategy;

/* A zeroed struct is none. */
typedef struct {
  const Strategy  *strategy;
  FactorParameters parameters;
  Cost             cost;
  /* Of the next higher accuracy; its set-up is INFINITE_WORK if that is not to be had, or not wanted. */
  Cost            next;
  Accuracy        accuracy;  /* of its factors, which may be those of subdomains */
  PetscBool       whole;     /* they are of the whole matrix */
  PetscBool       priced;    /* `next` comes from an analysis, and is no estimate */
  PetscBool       last;      /* nothing more accurate is to be had, even if it must */
  PetscBool       reused;    /* its scaling, order or pattern was found for an earlier matrix */
  Diagnosis       diagnosis; /* of all ranks, in the user's numbering */
  PetscBool       singular;  /* so is the matrix, and its probe needs a load in the range */
  Assessment      assessment;
  RobustPCPurpose purpose;
  PetscInt        slow_solves; /* of the request */
  Solver         *solver;      /* of factors of the whole matrix, or NULL */
  void           *data;        /* the strategy's own, of its data_size, and zeroed at first */

  /* What is applied: `op` through `distribution`, as the smoother of `hierarchy` or with `deflation` added. A hierarchy
     may also stand alone. */
  Distribution distribution;
  Operator    *op;
  Hierarchy    hierarchy;
  Deflation    deflation;
  PetscBool    corrected; /* the last two are up to date */
} Candidate;

/* The request's options with these in their place, for a method that reads the matrix through its transform. */
FactorOptions FactorOptionsOf(const Request *request, const FactorParameters *parameters);

/* Whether it is a direct factorization of the matrix itself, in double precision. */
static inline PetscBool CandidateIsExact(const Candidate *c)
{
  return Truth(c->accuracy >= ACCURACY_EXACT && c->whole && c->diagnosis.shift + c->parameters.diagonal_shift == 0.0);
}

/* Whether it is a direct factorization that is compressed, or in single precision. */
static inline PetscBool CandidateIsInexactDirect(const Candidate *c)
{
  return Truth(c->accuracy && c->accuracy < ACCURACY_EXACT);
}

/* Frees what is applied. */
PetscErrorCode CandidateClear(Candidate *candidate);
/* Adds to the factors the hierarchy or the deflation that the request asks for. */
PetscErrorCode CandidateAddCorrection(Candidate *candidate, const Problem *problem, const Request *request);
/* Turns this rank's diagnosis, by the rows that `distribution` makes, into that of all ranks. */
PetscErrorCode CandidateReduceDiagnosis(Candidate *candidate, MPI_Comm comm);
/* For standard vectors; x is not b. */
PetscErrorCode CandidateApply(Candidate *candidate, ApplyMode mode, Vec b, Vec x);
/* X = M^-1 B or M^-T B, for dense matrices. */
PetscErrorCode CandidateApplyMany(Candidate *candidate, ApplyMode mode, Mat B, Mat X);
/* This rank's solver of a sequential method, or NULL. */
Solver *CandidateSolver(const Candidate *candidate);
