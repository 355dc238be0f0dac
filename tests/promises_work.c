static const char help[] =
  "No step is quadratic in the size, dense rows included, and robust's strategies know their prices.\n"
  "The work is counted by a copy of the library that reports each basic block it enters, and each byte it sets or "
  "copies.\n";

#include "support/attempts.h"
#include "support/elements.h"
#include "support/models.h"

/* Bytes that are set or copied in the time of one basic block. */
static const double bytes_a_block = 16.0;
/* The work for a row may grow by this when the rows grow eightfold. That leaves room for a logarithm; a quadratic step
   gives up to 8. */
static const double most_growth = 1.5;
/* The price of a basic block, in a set-up and in an apply; and the factor within which a strategy must know its own. */
static const double set_up_block = 0.25, apply_block = 0.15, price_doubt = 3.0;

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

/* The operations of a direct factorization are mostly those of the BLAS: multigrid.c checks its price. */
static PetscErrorCode CheckPrice(const Type *type, const char *strategy, Mat *A)
{
  const PetscBool incomplete = Truth(!strcmp(strategy, "ilu"));
  MatInfo         info;
  Vec             b, x;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(TypeCreatePC(type, *A, &pc, incomplete ? "-pc_robust_droptol 0.01" : "-pc_robust_coarse always"));
  PetscCall(RandomVectorCreate(*A, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  work = 0.0;
  PetscCall(ExpectSetUp(pc));
  const Candidate *c          = CandidateOf(pc);
  const double     with_probe = work, probe = (double)c->assessment.iterations;
  PetscCall(PCApply(pc, b, x));
  PetscCall(MatGetInfo(*A, MAT_LOCAL, &info));
  const double apply    = work - with_probe;
  const double ratios[] = {c->cost.set_up / (set_up_block * (with_probe - probe * apply)),
                           (c->cost.iteration - WorkOfProduct((Extent){.entries = info.nz_used})) /
                             (apply_block * apply),
                           incomplete ? 1.0 : c->cost.iterations / (probe + c->assessment.forecast)};
  ExpectAfterAttempts(pc, AttemptsAre(pc, strategy));
  for (int k = 0; k < LENGTH(ratios); k++)
    Expect(ratios[k] < price_doubt && ratios[k] > 1.0 / price_doubt,
           "%s: the prices of a set-up, an apply and the iterations are %.2f, %.2f and %.2f times the counts", strategy,
           ratios[0], ratios[1], ratios[2]);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TruePrices(const Type *type)
{
  const Model edges               = {.physics = EDGES, .first = 10.0, .second = 1.0},
              coupled             = {.physics = COUPLED, .first = -3.0, .second = 3.0};
  const ElementProblem elements[] = {
    {ELEMENT_DIFFUSION, 14, 100.0}, {ELEMENT_HELMHOLTZ, 6, 0.0}, {ELEMENT_ELASTICITY, 4, 0.3}, {ELEMENT_FLOW, 4, 0.0}};
  const Grid grids[] = {{GRID_POISSON, 2, 60, 0.0}, {GRID_POISSON, 3, 16, 0.0}, {GRID_CONVECTION, 3, 16, 0.0}};
  Mat        A;
  Vec        load;

  PetscFunctionBegin;
  if (strcmp(type->name, PCROBUST) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int incomplete = 0; incomplete < 2; incomplete++) {
    for (int k = 0; k < LENGTH(elements); k++) {
      Describe("%s", ElementKinds[elements[k].kind]);
      PetscCall(ElementSystemCreate(PETSC_COMM_WORLD, elements[k], &A, &load, NULL));
      PetscCall(VecDestroy(&load));
      PetscCall(CheckPrice(type, incomplete ? "ilu" : "amg", &A));
    }
    for (int k = 0; k < LENGTH(grids); k++) {
      Describe("grid %d", k);
      PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grids[k], &A));
      PetscCall(CheckPrice(type, incomplete ? "ilu" : "amg", &A));
    }
  }
  Describe("edges");
  PetscCall(ModelCreate(&edges, 8, &A));
  PetscCall(CheckPrice(type, "edge elements", &A));
  Describe("coupled fields");
  PetscCall(ModelCreate(&coupled, 7, &A));
  PetscCall(CheckPrice(type, "coupled fields", &A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"linear_work", LinearWork, 0}, {"true_prices", TruePrices, 0}, {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  build:
    requires: !complex !defined(PETSC_USE_64BIT_INDICES)

  test:
    output_file: output/empty.out

TEST*/
