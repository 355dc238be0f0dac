/* The approximate inverses of Chow's chapter 3 and sections 4.1 and 4.2. All make ||T - A C||_F small, column by
   column, and give a right inverse of K, which is B, or B^T if a left inverse is wanted:

     plain:            A = K,                  T = I,   the inverse is C;
     pseudo-inverse:   A = K^H K + alpha I,    T = I,   it is C K^H;
     improving P:      A = K,                  T = P,   it is C P^-1.

   A polynomial may then improve any of them. */
#include "methods/mrspai/mrspai.h"
#include "methods/mrspai/columns.h"
#include "methods/mrspai/polynomial.h"

typedef struct {
  /* C, or C^T for a left inverse: a product by rows is several times faster than one by columns. */
  StoredMatrix stored;
  Mat          adjoint; /* K^H, for the pseudo-inverse */
  PC           sub;
  Vec          work;
  PetscBool    left;
  Polynomial   polynomial;
} Inverse;

/* The factor on the right of C, or its transpose. */
static PetscErrorCode ApplyFirstFactor(const Inverse *inverse, PetscBool transpose, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (inverse->adjoint) PetscCall((transpose ? MatMultTranspose : MatMult)(inverse->adjoint, b, x));
  else PetscCall((transpose == inverse->left ? PCApply : PCApplyTranspose)(inverse->sub, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOnce(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  const Inverse *inverse = op->data;

  PetscFunctionBegin;
  if (Truth(mode == APPLY_TRANSPOSE) == inverse->left) {
    if (inverse->work) PetscCall(ApplyFirstFactor(inverse, PETSC_FALSE, b, inverse->work));
    PetscCall(StoredMatrixMult(&inverse->stored, inverse->left, inverse->work ? inverse->work : b, x));
  } else {
    PetscCall(StoredMatrixMult(&inverse->stored, Truth(!inverse->left), b, inverse->work ? inverse->work : x));
    if (inverse->work) PetscCall(ApplyFirstFactor(inverse, PETSC_TRUE, inverse->work, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InverseApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  Polynomial *polynomial = &((Inverse *)op->data)->polynomial;

  return polynomial->degree ? PolynomialApply(polynomial, mode, b, x) : ApplyOnce(op, mode, b, x);
}

static PetscErrorCode InverseView(Operator *op, PetscViewer viewer)
{
  const Inverse *inverse = op->data;

  PetscFunctionBegin;
  if (inverse->polynomial.degree)
    PetscCall(PetscViewerASCIIPrintf(viewer, "an application multiplies by M %" PetscInt_FMT " times\n",
                                     inverse->polynomial.degree));
  if (!inverse->sub) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "the preconditioner that is improved:\n"));
  PetscCall(PCView(inverse->sub, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InverseDestroy(Operator *op)
{
  Inverse *inverse = op->data;

  PetscFunctionBegin;
  PetscCall(StoredMatrixDestroy(&inverse->stored));
  PetscCall(PolynomialDestroy(&inverse->polynomial));
  PetscCall(MatDestroy(&inverse->adjoint));
  PetscCall(PCDestroy(&inverse->sub));
  PetscCall(VecDestroy(&inverse->work));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops  = {.apply = InverseApply, .view = InverseView, .destroy = InverseDestroy};
static const OperatorOps once = {.apply = ApplyOnce};

/* The problem, with every matrix by columns. */
typedef struct {
  const MrspaiParameters *parameters;
  DistCsr                 A, adjoint, target; /* the last two are there only if they are needed */
  DenseRows               dense_rows;
  const PetscInt         *origins; /* the user's numbers of this rank's unknowns; NULL if B keeps them */
  DistCsr                 C;
} Inversion;

static Pass PassOf(const Inversion *problem, ColumnFn *column, PetscBool adjoint, PetscInt64 directions)
{
  const MrspaiParameters *p        = problem->parameters;
  const PetscBool         anchored = Truth(p->initial == ROBUSTPC_MRSPAI_INITIAL_IDENTITY && !p->published);
  const Sweep sweep = {.column = column, .threads = p->threads, .steps = p->steps, .keep_diagonal = anchored};

  return (Pass){sweep,
                &problem->A,
                adjoint ? &problem->adjoint : NULL,
                problem->target.layout ? &problem->target : NULL,
                &problem->dense_rows,
                directions};
}

static PetscBool SearchesNormally(const MrspaiParameters *p)
{
  return Truth(p->direction == ROBUSTPC_MRSPAI_DIRECTION_NORMAL);
}

/* To 24 bits, so that the order in which the ranks' sums are added cannot change which of two equal entries is
   dropped. */
static PetscReal RoundReal(PetscReal x)
{
  int          exponent;
  const double fraction = frexp((double)x, &exponent);

  return (PetscReal)ldexp((double)(float)fraction, exponent);
}

/* The alpha that makes ||R - alpha Q||_F least, from the ranks' shares of Q^H R and ||Q||^2. */
static PetscErrorCode BestLength(MPI_Comm comm, SweepReport *report, PetscScalar *alpha)
{
  PetscFunctionBegin;
  PetscCall(Reduce(comm, 2, MPIU_SCALAR, MPIU_SUM, report->sum));
  const PetscScalar ratio = PetscRealPart(report->sum[1]) > 0.0 ? report->sum[0] / PetscRealPart(report->sum[1]) : 0.0;
  *alpha                  = RoundReal(PetscRealPart(ratio));
#if defined(PETSC_USE_COMPLEX)
  *alpha += PETSC_i * RoundReal(PetscImaginaryPart(ratio));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The identity, A^H T or the last C, scaled to the least residual; for Newton's method to ||A C||_1 = 1, from where it
   converges. */
static PetscErrorCode Guess(Inversion *problem)
{
  const MrspaiParameters *p         = problem->parameters;
  const PetscBool         fresh     = Truth(!problem->C.layout);
  const PetscBool         newton    = Truth(fresh && p->method == ROBUSTPC_MRSPAI_METHOD_NEWTON);
  const PetscBool         transpose = Truth(fresh && p->initial == ROBUSTPC_MRSPAI_INITIAL_TRANSPOSE);
  const Pass              pass      = PassOf(problem, newton ? ColumnGuessOneNorm : ColumnGuess, transpose, transpose);
  MPI_Comm                comm      = problem->A.layout->comm;
  SweepReport             report;
  PetscScalar             alpha = 0.0;

  PetscFunctionBegin;
  PetscCall(PassRun(&pass, &problem->C, &report));
  if (p->method >= ROBUSTPC_MRSPAI_METHOD_LEAST_SQUARES) PetscFunctionReturn(PETSC_SUCCESS);
  if (newton) {
    PetscCall(Reduce(comm, 1, MPIU_REAL, MPIU_MAX, &report.largest));
    alpha = report.largest > 0.0 ? 1.0 / report.largest : 0.0;
  } else PetscCall(BestLength(comm, &report, &alpha));
  for (PetscInt k = 0; k < problem->C.rows.count; k++) problem->C.rows.val[k] *= alpha;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Algorithms 3.4.1, 3.5.1 and 3.7.1. Columns that do not depend on each other take all their sweeps at once. */
static PetscErrorCode IterateByColumns(Inversion *problem, SweepReport *report)
{
  const MrspaiParameters *p       = problem->parameters;
  const PetscInt          passes  = p->self_precondition ? p->sweeps : 1;
  const PetscInt          repeats = p->self_precondition ? 1 : p->sweeps;
  Pass pass = PassOf(problem, ColumnImprove, SearchesNormally(p), (PetscInt64)repeats * p->steps.steps);

  PetscFunctionBegin;
  pass.sweep.repeats           = repeats;
  pass.sweep.self_precondition = p->self_precondition;
  pass.sweep.in_place          = Truth(p->self_precondition && !p->lagged);
  for (PetscInt k = 0; k < passes; k++) PetscCall(PassRun(&pass, &problem->C, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Algorithm 3.3.1, in which all columns share one step length, and Newton's C + C (I - A C), in which that is 1. */
static PetscErrorCode IterateGlobally(Inversion *problem, SweepReport *report)
{
  const MrspaiParameters *p      = problem->parameters;
  const PetscBool         newton = Truth(p->method == ROBUSTPC_MRSPAI_METHOD_NEWTON);
  Pass                    pass   = PassOf(problem, NULL, SearchesNormally(p), 1);

  PetscFunctionBegin;
  pass.sweep.self_precondition = Truth(newton || p->self_precondition);
  pass.sweep.alpha             = 1.0;
  for (PetscInt k = 0; k < p->sweeps; k++) {
    if (!newton) {
      pass.sweep.column = ColumnMeasureStep;
      PetscCall(PassRun(&pass, &problem->C, report));
      PetscCall(BestLength(problem->A.layout->comm, report, &pass.sweep.alpha));
    }
    pass.sweep.column = ColumnTakeStep;
    PetscCall(PassRun(&pass, &problem->C, report));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Section 3.1.1. The pattern is that of the guess, which is widened unless it is the last C's. */
static PetscErrorCode SolveOnPattern(Inversion *problem, PetscBool widen, SweepReport *report)
{
  const MrspaiParameters *p    = problem->parameters;
  Pass                    pass = PassOf(problem, ColumnWiden, PETSC_FALSE, p->pattern_power - 1);

  PetscFunctionBegin;
  pass.sweep.repeats = p->pattern_power;
  if (widen) PetscCall(PassRun(&pass, &problem->C, report));
  pass = PassOf(problem, p->method == ROBUSTPC_MRSPAI_METHOD_LEAST_SQUARES ? ColumnLeastSquares : ColumnDiagonalBlock,
                PETSC_FALSE, 0);
  PetscCall(PassRun(&pass, &problem->C, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Section 3.1.4. */
static PetscErrorCode GrowPatterns(Inversion *problem, SweepReport *report)
{
  const MrspaiParameters *p    = problem->parameters;
  Pass                    pass = PassOf(problem, ColumnGrow, PETSC_TRUE, p->steps.steps + (p->nodes ? WIDEST_NODE : 0));

  pass.sweep.nodes = Truth(p->nodes && pass.sweep.keep_diagonal && !pass.target);
  return PassRun(&pass, &problem->C, report);
}

static PetscErrorCode Minimize(Inversion *problem, Diagnosis *diagnosis)
{
  const RobustPCMRSPAIMethod method = problem->parameters->method;
  const PetscBool            fresh  = Truth(!problem->C.layout);
  SweepReport                report = {0};

  PetscFunctionBegin;
  PetscCall(Guess(problem));
  if (method == ROBUSTPC_MRSPAI_METHOD_COLUMNS) PetscCall(IterateByColumns(problem, &report));
  else if (method == ROBUSTPC_MRSPAI_METHOD_GLOBAL || method == ROBUSTPC_MRSPAI_METHOD_NEWTON)
    PetscCall(IterateGlobally(problem, &report));
  else if (method == ROBUSTPC_MRSPAI_METHOD_GROWING) PetscCall(GrowPatterns(problem, &report));
  else PetscCall(SolveOnPattern(problem, fresh, &report));
  diagnosis->squared_residual = PetscRealPart(report.sum[0]);
  diagnosis->entries += (PetscReal)problem->C.rows.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the matrix and conjugates it, on a copy of values that are borrowed. */
static PetscErrorCode TakeConjugate(DistCsr *matrix, DistCsr *conjugate)
{
  PetscFunctionBegin;
  *conjugate = *matrix;
  *matrix    = (DistCsr){0};
#if defined(PETSC_USE_COMPLEX)
  Csr               *rows   = &conjugate->rows;
  const PetscScalar *values = rows->val;

  if (rows->borrowed_values) PetscCall(PetscMalloc1(rows->count, &rows->val));
  rows->borrowed_values = PETSC_FALSE;
  for (PetscInt p = 0; p < rows->count; p++) rows->val[p] = PetscConj(values[p]);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of P, or of P^T for a left inverse. */
static PetscErrorCode FindTarget(Inversion *problem, const DistCsr *rows_of_B, Inverse *inverse)
{
  const Pass pass = {.sweep.threads = problem->parameters->threads, .A = rows_of_B, .dense_rows = &problem->dense_rows};
  DistCsr    P;

  PetscFunctionBegin;
  inverse->sub = problem->parameters->sub;
  PetscCall(PetscObjectReference((PetscObject)inverse->sub));
  PetscCall(RecoverMatrix(inverse->sub, &pass, inverse->left ? &problem->target : &P));
  if (inverse->left) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrTranspose(&P, P.layout, &problem->target));
  PetscCall(DistCsrDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of equal entries the one that turns up first is kept. So that this does not depend on the partition, the user's order
   decides. */
static PetscErrorCode OrderLikeUser(Inversion *problem)
{
  PetscFunctionBegin;
  PetscCall(DistCsrOrderByKeys(&problem->A, problem->origins));
  PetscCall(DistCsrOrderByKeys(&problem->adjoint, problem->origins));
  PetscCall(DistCsrOrderByKeys(&problem->target, problem->origins));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces A = K by K^H K + alpha I, with dropping. */
static PetscErrorCode FormNormalEquations(Inversion *problem, Inverse *inverse, Diagnosis *diagnosis)
{
  Pass        pass = PassOf(problem, ColumnOfGram, PETSC_TRUE, 1);
  DistCsr     gram = {0}, transpose;
  SweepReport report;

  PetscFunctionBegin;
  PetscCall(DistCsrCreateMat(&problem->A, &inverse->adjoint));
  PetscCall(MatConjugate(inverse->adjoint));
  PetscCall(OrderLikeUser(problem));
  pass.target      = &problem->A;
  pass.sweep.alpha = problem->parameters->regularization;
  PetscCall(PassRun(&pass, &gram, &report));
  PetscCall(CsrSortRows(&gram.rows));
  diagnosis->entries += (PetscReal)problem->A.rows.count;
  PetscCall(DistCsrDestroy(&problem->A));
  PetscCall(DistCsrDestroy(&problem->adjoint));
  problem->A = gram;
  PetscCall(DistCsrTranspose(&gram, gram.layout, &transpose));
  PetscCall(TakeConjugate(&transpose, &problem->adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PoseProblem(Mat B, Inversion *problem, Inverse *inverse, Diagnosis *diagnosis)
{
  const MrspaiParameters *p = problem->parameters;
  DistCsr                 rows, columns;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(B, &rows));
  PetscCall(DistCsrTranspose(&rows, rows.layout, &columns));
  /* A stored zero, as between the components of a velocity, would cost a step as much as any entry. */
  if (p->method == ROBUSTPC_MRSPAI_METHOD_COLUMNS && !p->published) CsrDropZeros(&columns.rows);
  if (p->steps.lfil >= 0 && !p->published) PetscCall(DenseRowsFind(&rows, &columns, &problem->dense_rows));
  if (p->improve) PetscCall(FindTarget(problem, &rows, inverse));
  problem->A = inverse->left ? rows : columns;
  if (p->pseudo_inverse || SearchesNormally(p) || p->method == ROBUSTPC_MRSPAI_METHOD_GROWING ||
      p->initial == ROBUSTPC_MRSPAI_INITIAL_TRANSPOSE)
    PetscCall(TakeConjugate(inverse->left ? &columns : &rows, &problem->adjoint));
  else PetscCall(DistCsrDestroy(inverse->left ? &columns : &rows));
  if (p->pseudo_inverse) PetscCall(FormNormalEquations(problem, inverse, diagnosis));
  PetscCall(OrderLikeUser(problem));
  if (p->pseudo_inverse || p->improve) PetscCall(MatCreateVecs(B, &inverse->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing short of ||I - A C|| < 1 proves that C is nonsingular (section 3.8), but a zero row or column proves that it
   is not. */
static PetscErrorCode LookForZeroLines(const DistCsr *C, Diagnosis *diagnosis)
{
  const PetscInt first = C->layout->rstart, n = C->layout->n;
  const Csr     *rows  = &C->rows;
  PetscInt       count = 0, *remote, *filled, *ones;
  PetscSF        sf;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < rows->count && n < C->layout->N; p++)
    count += rows->col[p] < first || rows->col[p] >= first + n;
  PetscCall(PetscCalloc3(n, &filled, count, &remote, count, &ones));
  count = 0;
  for (PetscInt j = 0; j < n; j++) {
    PetscReal size = 0.0;

    for (PetscInt p = rows->start[j]; p < rows->start[j + 1]; p++) {
      if (rows->val[p] == 0.0) continue;
      size += PetscAbsScalar(rows->val[p]);
      if (rows->col[p] >= first && rows->col[p] < first + n) filled[rows->col[p] - first] = 1;
      else {
        remote[count] = rows->col[p];
        ones[count++] = 1;
      }
    }
    if (size == 0.0) DiagnosisFail(diagnosis, FAILURE_ZERO_PIVOT, j);
    else if (!isfinite(size)) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, j);
  }
  PetscCall(ForestCreate(C->layout, count, remote, &sf));
  PetscCall(ForestReduce(sf, MPIU_INT, ones, filled, MPI_MAX));
  for (PetscInt i = 0; i < n; i++)
    if (!filled[i]) DiagnosisFail(diagnosis, FAILURE_ZERO_PIVOT, i);
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree3(filled, remote, ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From C by columns to the stored form, or back. */
static PetscErrorCode Turn(const Inverse *inverse, DistCsr *C)
{
  DistCsr transpose;

  PetscFunctionBegin;
  if (inverse->left) PetscFunctionReturn(CsrSortRows(&C->rows));
  PetscCall(DistCsrTranspose(C, C->layout, &transpose));
  PetscCall(DistCsrDestroy(C));
  *C = transpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnpackColumns(const Inverse *inverse, DistCsr *C)
{
  PetscFunctionBegin;
  PetscCall(StoredMatrixUnpack(&inverse->stored, C));
  PetscCall(Turn(inverse, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MrspaiSetUp(Mat B, const Distribution *distribution, const MrspaiParameters *parameters, Operator **op,
                           Diagnosis *diagnosis)
{
  Inversion problem    = {.parameters = parameters, .origins = distribution->map.columns};
  DistCsr  *matrices[] = {&problem.A, &problem.adjoint, &problem.target};
  Operator *last       = *op;

  Inverse *inverse;

  PetscFunctionBegin;
  PetscCall(PetscNew(&inverse));
  inverse->left = Truth(parameters->side == ROBUSTPC_MRSPAI_SIDE_LEFT);
  PetscCall(OperatorCreate(&ops, inverse, op));
  if (last) PetscCall(UnpackColumns(last->data, &problem.C));
  PetscCall(OperatorDestroy(&last));
  PetscCall(PoseProblem(B, &problem, inverse, diagnosis));
  PetscCall(Minimize(&problem, diagnosis));
  PetscCall(LookForZeroLines(&problem.C, diagnosis));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(DistCsrDestroy(matrices[k]));
  PetscCall(Turn(inverse, &problem.C));
  PetscCall(StoredMatrixCreate(&problem.C, parameters->precision, parameters->threads, &inverse->stored));
  PetscCall(DistCsrDestroy(&problem.C));
  PetscCall(PetscFree(problem.dense_rows.index));
  if (parameters->degree > 1)
    PetscCall(PolynomialCreate(B, (Operator){.ops = &once, .data = inverse}, parameters->degree, problem.origins,
                               parameters->precision, parameters->threads, &inverse->polynomial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scaled permutation whose row k takes the user's row, or column, that is number k of B. */
static PetscErrorCode CreateTransfer(const Distribution *distribution, PetscInt local_size, PetscBool rows,
                                     Mat *transfer)
{
  const PetscLayout layout = distribution->layout;
  const PetscReal  *scale  = rows ? distribution->map.row_scale : distribution->map.column_scale;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(layout->comm, layout->n, local_size, layout->N, layout->N, 1, NULL, 1, NULL, transfer));
  for (PetscInt k = 0; k < layout->n; k++)
    PetscCall(MatSetValue(*transfer, layout->rstart + k, (rows ? DistributionRow : DistributionColumn)(distribution, k),
                          scale ? scale[k] : 1.0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*transfer, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*transfer, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *product = *product right, or (*product)^T if `right` is NULL. */
static PetscErrorCode Extend(Mat *product, Mat right)
{
  Mat result;

  PetscFunctionBegin;
  if (right) {
    PetscCall(MatMatMult(*product, right, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &result));
    PetscCall(MatProductClear(result));
  } else PetscCall(MatTranspose(*product, MAT_INITIAL_MATRIX, &result));
  PetscCall(MatDestroy(product));
  *product = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With B = R A S^T for the two transfers, the inverse of A is S^T M R. */
PetscErrorCode MrspaiCreateMatrix(const Operator *op, const Distribution *distribution, PetscInt local_size, Mat *M)
{
  const Inverse *inverse   = op->data;
  DistCsr        transpose = {0};
  Mat            R, S;

  PetscFunctionBegin;
  *M = NULL;
  if (inverse->sub || inverse->polynomial.degree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateTransfer(distribution, local_size, PETSC_TRUE, &R));
  PetscCall(CreateTransfer(distribution, local_size, PETSC_FALSE, &S));
  PetscCall(UnpackColumns(inverse, &transpose));
  PetscCall(DistCsrCreateMat(&transpose, M));
  PetscCall(DistCsrDestroy(&transpose));
  PetscCall(Extend(M, NULL));
  if (inverse->adjoint) PetscCall(Extend(M, inverse->adjoint));
  PetscCall(Extend(M, inverse->left ? S : R));
  PetscCall(Extend(M, NULL));
  PetscCall(Extend(M, inverse->left ? R : S));
  if (!inverse->left) PetscCall(Extend(M, NULL));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}
