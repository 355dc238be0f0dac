/* Subdomains pass an error on to their neighbours alone, so on an elliptic problem their iterations grow with their
   number. As the smoother of a multigrid cycle they need only remove what is local (Templates 5.4 and 5.5). */
#include "select/two_level.h"

/* A cycle applies the subdomains twice, and a solve with it costs about so many of their own iterations. */
static const PetscReal cycle_iterations = 60.0;
/* A cycle that takes so many is being spoilt by its smoother. */
static const PetscReal spoilt_iterations = 150.0;

/* Whether a probe promises to beat an alternative that costs so many iterations, which are the unit of work for a type
   that is one method. It leaves no trace in the log. */
static PetscErrorCode Promises(Selection *s, Candidate *c, PetscReal iterations, PetscBool *promises)
{
  const LogEntry entry  = s->entry;
  Budget         budget = {iterations < INFINITE_WORK ? 0.0 : INFINITE_WORK, iterations};

  PetscFunctionBegin;
  PetscCall(VerifyAsApplied(s, &budget, c));
  *promises = c->assessment.accepted;
  s->entry  = entry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Selection *s, Candidate *c)
{
  const Request *r = s->request;

  return HierarchyBegin(s->problem->A, &r->hints, r->shared.options.controls.precision, &c->hierarchy);
}

PetscErrorCode TwoLevelAdd(Selection *s, Candidate *c, PetscBool one_sided)
{
  PetscFunctionBegin;
  PetscCall(CandidateAddCorrection(c, s->problem, s->request));
  PetscCall(Begin(s, c));
  PetscCall(HierarchyComplete(&c->hierarchy, &c->distribution, c->op, &c->diagnosis));
  if (one_sided && c->hierarchy.top) HierarchyMakeOneSided(&c->hierarchy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether CG may be using the factors, so that the cycle must be symmetric. */
static PetscErrorCode AreDefinite(Selection *s, const Candidate *c, PetscBool *definite)
{
  const Solver *solver = CandidateSolver(c);

  *definite = Truth(solver && (!solver->factors->n || (solver->factors->symmetric && !solver->factors->indefinite)));
  return ReduceAll(ProblemComm(s->problem), definite);
}

/* Factors that enlarge a few errors spoil a cycle that applies them twice, but hardly one that does so once. */
static PetscErrorCode ChooseCycle(Selection *s, Candidate *c, PetscBool *serves)
{
  PetscBool definite;

  PetscFunctionBegin;
  PetscCall(AreDefinite(s, c, &definite));
  PetscCall(Promises(s, c, definite ? INFINITE_WORK : spoilt_iterations, serves));
  if (*serves || definite) PetscFunctionReturn(PETSC_SUCCESS);
  HierarchyMakeOneSided(&c->hierarchy);
  PetscCall(Promises(s, c, INFINITE_WORK, serves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TwoLevelTry(Selection *s, Candidate *c)
{
  const Diagnosis alone = c->diagnosis;
  MatNullSpace    null_space;
  PetscBool       quick, elliptic = PETSC_FALSE, serves = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(s->problem->mat, &null_space));
  c->singular = Truth(null_space != NULL);
  PetscCall(Promises(s, c, cycle_iterations, &quick));
  if (!quick) PetscCall(Begin(s, c));
  if (!quick) PetscCall(LooksElliptic(&c->hierarchy.space, &elliptic));
  if (elliptic) PetscCall(HierarchyComplete(&c->hierarchy, &c->distribution, c->op, &c->diagnosis));
  if (c->hierarchy.top) PetscCall(ChooseCycle(s, c, &serves));
  if (serves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyDestroy(&c->hierarchy));
  c->diagnosis = alone;
  PetscFunctionReturn(PETSC_SUCCESS);
}
