static const char help[] = "When solves earn better factors, on sequences whose costs are given.\n\n";

#include "select/history.h"
#include "support/suite.h"

static const Cost      incomplete = {.set_up = 300.0, .iteration = 10.0}, direct = {.set_up = 1e4, .iteration = 20.0};
static const PetscReal incomplete_applies = 50.0;

static Candidate CandidateFor(Accuracy accuracy)
{
  return (Candidate){.cost     = accuracy ? direct : incomplete,
                     .next     = accuracy ? (Cost){.set_up = INFINITE_WORK} : direct,
                     .accuracy = accuracy,
                     .purpose  = ROBUSTPC_PURPOSE_KRYLOV,
                     .whole    = PETSC_TRUE,
                     .priced   = PETSC_TRUE};
}

/* The work of so many solves with one matrix, after the first set-up. */
static PetscReal Simulate(Candidate c, int solves, PetscReal direct_applies, SolveHistory *h, int *set_ups)
{
  PetscReal work = 0.0;

  *h       = (SolveHistory){.demands.accuracy = c.accuracy};
  *set_ups = 0;
  for (int k = 0; k < solves; k++) {
    if (HistoryReview(h, &c, PETSC_FALSE)) {
      if (h->demands.prices) return work;
      c = CandidateFor(h->demands.accuracy);
      work += c.cost.set_up;
      ++*set_ups;
      HistoryRestart(h);
    }
    const PetscReal applies = c.accuracy ? direct_applies : incomplete_applies;

    HistoryBeginSolves(h, 1);
    h->count.applies += applies;
    work += applies * c.cost.iteration;
  }
  return work;
}

static PetscErrorCode Check(void)
{
  Candidate    c = CandidateFor(ACCURACY_ANY);
  SolveHistory h;
  int          set_ups;

  PetscFunctionBeginUser;
  for (int solves = 1; solves <= 300; solves++) {
    const PetscReal stay  = solves * incomplete_applies * incomplete.iteration;
    const PetscReal least = PetscMin(stay, direct.set_up + solves * 2.0 * direct.iteration);

    Expect(Simulate(c, solves, 2.0, &h, &set_ups) <= 2.0 * least, "%d solves take over twice their least work", solves);
  }
  const PetscReal misled = Simulate(c, 1000, 100.0, &h, &set_ups);

  Expect(set_ups == 2 && !h.demands.accuracy && misled <= 1.05 * 1000 * incomplete_applies * incomplete.iteration,
         "Factors that proved worse were not given up once and for all");

  c.priced = PETSC_FALSE;
  (void)Simulate(c, 300, 2.0, &h, &set_ups);
  Expect(h.demands.prices && !set_ups, "A direct factorization was asked for at an estimated price");

  c      = CandidateFor(ACCURACY_UNCOMPRESSED);
  c.next = direct;
  (void)Simulate(c, 300, 40.0, &h, &set_ups);
  Expect(set_ups > 0, "Slow factors of the whole matrix earned no better ones");
  c.whole = PETSC_FALSE;
  (void)Simulate(c, 300, 40.0, &h, &set_ups);
  Expect(!set_ups, "The iterations of a Schwarz method were blamed on its direct factors");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(Check());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
