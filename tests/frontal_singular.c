static const char help[] = "Multifrontal factors of singular and nearly singular matrices.\n\n";

#include "methods/frontal/stored.h"
#include "support/suite.h"

#define SHARED "-pc_type frontal -pc_frontal_gather_limit 0 -pc_frontal_droptol 0"
#define EXACT  SHARED " -pc_frontal_precision double"

static Factors *FactorsOf(PC pc)
{
  return ContextSolver(ContextOf(pc))->factors;
}

/* Points of a box, joined to their neighbours by conductors, or with three unknowns each by bars. Nothing holds it. */
typedef struct {
  PetscInt  side[3], unknowns;
  PetscReal stiffness, stretch, drift; /* of all links; the weakening of those across x; the asymmetry along x */
  PetscInt  island;                    /* so many points at the end are cut off from the rest, which is then held */
  PetscReal shift;
  uint64_t  seed; /* if not 0, of random weights */
} Body;

static PetscInt PointsOf(const Body *body)
{
  return body->side[0] * body->side[1] * body->side[2];
}

static void BodyRow(PetscInt i, const void *context, Row *row)
{
  const Body    *body = context;
  const PetscInt b = body->unknowns, p = i / b, *side = body->side, shore = PointsOf(body) - body->island;
  const PetscInt at[3]  = {p % side[0], p / side[0] % side[1], p / side[0] / side[1]};
  PetscReal      own[3] = {0.0};

  for (PetscInt k = 0; k < 27; k++) {
    const PetscInt d[3] = {k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1}, square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
    const PetscInt q      = p + d[0] + side[0] * (d[1] + side[1] * d[2]);
    PetscBool      linked = Truth(square > 0 && (b == 3 || square == 1) && (p < shore) == (q < shore));

    for (int c = 0; c < 3; c++) linked = Truth(linked && at[c] + d[c] >= 0 && at[c] + d[c] < side[c]);
    for (PetscInt c = 0; c < b && linked; c++) {
      PetscReal weight = body->stiffness * (d[0] ? 1.0 + body->drift * (PetscReal)d[0] : 1.0 - body->stretch);

      if (body->seed) weight *= 1.0 + 99.0 * RandomReal(body->seed, (uint64_t)p + (uint64_t)q);
      if (b == 3) weight *= (PetscReal)(d[i % 3] * d[c]) / (PetscReal)square;
      RowAdd(row, b * q + c, -weight);
      own[c] += weight;
    }
  }
  if (body->shift != 0.0) own[0] = body->shift;
  for (PetscInt c = 0; c < b; c++) RowAdd(row, b * p + c, own[c] + (body->island && i == 0 ? 10.0 : 0.0));
}

static PetscErrorCode BodyCreate(Body body, Mat *A)
{
  return MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, body.unknowns * PointsOf(&body), BodyRow, &body, A);
}

static PetscErrorCode ExpectInertia(PC pc, PetscInt negative, PetscInt zero)
{
  PetscInt found[2];

  PetscFunctionBegin;
  PetscCall(RobustPCGetInertia(pc, &found[0], &found[1], NULL));
  Expect(found[0] == negative && found[1] == zero, "%d negative and %d zero eigenvalues, for %d and %d", (int)found[0],
         (int)found[1], (int)negative, (int)zero);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the null pivots kept, a step of inverse iteration gives a null vector, and a tiny backward error. */
static PetscErrorCode ExpectNullVector(PC pc, Mat A)
{
  Vec       b, x;
  PetscReal size, image, norm;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 3, &b));
  PetscCall(VecDuplicate(b, &x));
  FrontalKeepNullPivots(FactorsOf(pc), PETSC_TRUE);
  PetscCall(PCApply(pc, b, x));
  FrontalKeepNullPivots(FactorsOf(pc), PETSC_FALSE);
  PetscCall(MatMult(A, x, b));
  PetscCall(VecNorm(x, NORM_2, &size));
  PetscCall(VecNorm(b, NORM_2, &image));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  Expect(image < 1e-11 * norm * size, "|A x| is %g of |A| |x|", (double)(image / norm / size));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeBodies(void)
{
  const Body bodies[] = {{{10, 5, 4}, 3, .stiffness = 1.0},
                         {{40, 3, 2}, 3, .stiffness = 7e4},
                         {{16, 4, 3}, 3, .stiffness = 2.1e11},
                         {{70, 70, 1}, 1, 0.1, .stretch = 0.9999},
                         {{9, 90, 1}, 1, 0.7, .stretch = 0.999999},
                         {{14, 13, 12}, 1, 0.3, .stretch = 0.99},
                         {{60, 50, 1}, 1, 0.1, 0.9, .drift = 0.01, .seed = 1}};

  PetscFunctionBegin;
  for (const Body *body = bodies; body < bodies + LENGTH(bodies); body++) {
    const PetscInt null = body->unknowns == 3 ? 6 : 1;
    Mat            A;
    KSP            ksp;
    PC             pc;
    Outcome        outcome;

    PetscCall(BodyCreate(*body, &A));
    PetscCall(KSPCreateWithOptions(A, &ksp, EXACT " -ksp_rtol 1e-7 -ksp_type %s", body->drift > 0.0 ? "gmres" : "cg"));
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    Expect(FrontalOf(FactorsOf(pc))->zeros == null, "Body %d has %d null pivots", (int)(body - bodies),
           (int)FrontalOf(FactorsOf(pc))->zeros);
    if (body->drift == 0.0) PetscCall(ExpectInertia(pc, 0, null));
    PetscCall(ExpectNullVector(pc, A));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(Solved(outcome) && outcome.iterations == 1, "Body %d: %d iterations leave %g", (int)(body - bodies),
           (int)outcome.iterations, (double)outcome.residual);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block of two points that are cut off is exactly singular, whatever its weight. */
static PetscErrorCode Islands(void)
{
  PetscFunctionBegin;
  for (uint64_t seed = 1; seed <= 30; seed++) {
    Mat A;
    PC  pc;

    PetscCall(BodyCreate((Body){{6, 5, 1}, 1, 1.0, .island = 2, .seed = seed}, &A));
    PetscCall(PCCreateWithOptions(A, &pc, SHARED));
    PetscCall(ExpectSetUp(pc));
    Expect(FrontalOf(FactorsOf(pc))->exact_zeros == 1, "Island %d is not exactly singular", (int)seed);
    PetscCall(ExpectInertia(pc, 0, 1));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a diagonal of -d, a square of side m has the eigenvalue -d m times, and the others in pairs around that. */
static PetscErrorCode VanishingDiagonals(void)
{
  PetscFunctionBegin;
  for (PetscInt m = 4; m <= 11; m++) {
    Mat       A;
    PC        pc;
    PetscReal error;

    PetscCall(BodyCreate((Body){{m, m, 1}, 1, 1.0, .shift = m % 4 < 2 ? -1e-8 : -1e-10}, &A));
    PetscCall(PCCreateWithOptions(A, &pc, EXACT));
    PetscCall(ExpectSetUp(pc));
    PetscCall(ExpectInertia(pc, m * (m + 1) / 2, 0));
    PetscCall(InverseError(pc, &error));
    Expect(error < 1e-3, "At side %d the factors are %g from the inverse", (int)m, (double)error);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RegularPivotsStay(void)
{
  const PetscScalar triangle[] = {1, 0, 0, 1e16, 1, 0, 0, 0, 1}, close[] = {1, 1, 0, 1, 1 + 1e-11, 0, 0, 0, 1};
  Mat               A;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, triangle, &A));
  PetscCall(PCCreateWithOptions(A, &pc, EXACT " -pc_frontal_scaling none"));
  PetscCall(ExpectSetUp(pc));
  Expect(FrontalOf(FactorsOf(pc))->zeros == 0, "A pivot of a triangle was replaced");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  /* Single precision would find this one singular. */
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, close, &A));
  PetscCall(PCCreateWithOptions(A, &pc, SHARED));
  PetscCall(ExpectSetUp(pc));
  PetscCall(ExpectInertia(pc, 0, 0));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(FreeBodies());
  PetscCall(Islands());
  PetscCall(VanishingDiagonals());
  PetscCall(RegularPivotsStay());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
