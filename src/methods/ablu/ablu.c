#include "methods/ablu/ablu.h"
#include "factors/offdiagonal.h"
#include "distributed/split.h"

/* The couplings have a row for each unknown of the second block. One that a variant does without has no rows. */
typedef struct {
  RobustPCABLUVariant variant;
  PetscInt            n, m;  /* this rank's rows, and those of the first block among them */
  PetscInt           *order; /* the first block, then the second */
  Coupling            lower; /* E */
  Coupling            upper; /* Y^T or F^T */
  PivotBlock          B, S;
  Coupling            inverse[2]; /* minus the two blocks in the last block row of A^-1, in place of S */
  PetscScalar        *work, *spare;
  PetscInt64          sizes[4]; /* for the view: the rows of B and S, and the entries of the sparse solutions and of S */
} BlockLu;

typedef struct {
  const Slab       *A;
  BlockLuParameters parameters;
  Diagnosis        *diagnosis;
  Split             split;
  BlockLu          *lu;
} Builder;

static PetscBool UsesInverse(RobustPCABLUVariant variant)
{
  return Truth(variant == ROBUSTPC_ABLU_S || variant == ROBUSTPC_ABLU_PAR);
}

/* Where nothing is dropped the solutions are to be exact, which only GMRES can reach. */
static void ChooseSteps(PetscInt size, MrParameters *mr)
{
  const PetscInt few = 5, many = 200;

  if (mr->steps >= 0) return;
  if (mr->lfil < 0 && mr->droptol == 0.0 && mr->dropping != ROBUSTPC_MRSPAI_DROPPING_DIRECTION) {
    mr->inner = ROBUSTPC_MRSPAI_INNER_GMRES;
    mr->steps = PetscMin(size, many);
  } else if (mr->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION) mr->steps = PetscMin(mr->lfil < 0 ? many : mr->lfil, size);
  else mr->steps = few;
}

/* Takes over `rows`. */
static PetscErrorCode Store(Builder *builder, PetscLayout columns, Csr *rows, Coupling *coupling)
{
  Diagnosis     *diagnosis = builder->diagnosis;
  const PetscInt overflow  = CsrFindNotFinite(rows);

  PetscFunctionBegin;
  if (overflow >= 0) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, builder->split.order[builder->lu->m + overflow]);
  for (PetscInt p = 0; overflow < 0 && p < rows->count; p++) diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, PetscAbsScalar(rows->val[p]));
  diagnosis->entries += (PetscReal)rows->count;
  PetscCall(CouplingCreate(columns, rows, builder->parameters.precision, coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = C - E Y (Chow 4.30), given F^T; also returns Y^T. */
static PetscErrorCode FormSchurComplement(Builder *builder, const Csr *Ft, Csr *Yt, Slab *S)
{
  const Split              *split      = &builder->split;
  const SolutionParameters *parameters = &builder->parameters.solutions;
  Slab                      columns    = {.layout = split->first};
  Csr                       Y;

  PetscFunctionBegin;
  PetscCall(BlockTranspose(split->first, split->first, &split->B, &columns.rows));
  PetscCall(SparseSolutionsCreate(&columns, Ft, parameters, Yt));
  PetscCall(CsrDestroy(&columns.rows));
  builder->lu->sizes[2] = Yt->count;
  PetscCall(BlockTranspose(split->second, split->first, Yt, &Y));
  PetscCall(BlockLimitRows(UsefulLength(parameters->mr.lfil), &Y));
  PetscCall(SplitSchurComplement(split, &Y, (Dropping){0.0, UsefulLength(parameters->mr.lfil)}, S));
  PetscCall(CsrDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = C, with the identity in its empty rows (Chow 4.6.2). */
static PetscErrorCode FormDiagonalBlock(const Split *split, Slab *S)
{
  Csr zero;

  PetscFunctionBegin;
  PetscCall(CsrCreate(split->first->n, split->second->N, 0, &zero));
  PetscCall(SplitSchurComplement(split, &zero, (Dropping){0.0, -1}, S));
  for (PetscInt i = 0; i < split->C.m; i++)
    if (!CsrRowLength(&split->C, i)) S->rows.val[S->rows.start[i]] = 1.0;
  PetscCall(CsrDestroy(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sparse approximations to the last rows of A^-1 (Chow 4.32), or with `by_columns` to its last columns (4.31), parted by block. */
static PetscErrorCode InvertSecondBlock(Builder *builder, PetscBool by_columns, Csr parts[2])
{
  const Split       *split      = &builder->split;
  const PetscLayout  layout     = builder->A->layout;
  const PetscInt     count      = split->second->n;
  SolutionParameters parameters = builder->parameters.solutions;
  Slab               columns    = {.layout = layout, .rows = CsrBorrow(&builder->A->rows)};
  Csr                units, X;
  Halo               halo;

  PetscFunctionBegin;
  if (by_columns) PetscCall(BlockTranspose(layout, layout, &builder->A->rows, &columns.rows));
  PetscCall(CsrCreate(count, layout->N, count, &units));
  for (PetscInt k = 0; k < count; k++) {
    CsrAppend(&units, layout->rstart + split->order[split->first->n + k], -1.0);
    CsrEndRow(&units, k);
  }
  parameters.of_inverse = PETSC_TRUE;
  PetscCall(SparseSolutionsCreate(&columns, &units, &parameters, &X));
  PetscCall(HaloCreate(layout, &X, &halo));
  PetscCall(SplitPartRows(split, &halo, count, NULL, &parts[0], &parts[1]));
  PetscCall(HaloDestroy(&halo));
  PetscCall(CsrDestroy(&X));
  PetscCall(CsrDestroy(&units));
  PetscCall(CsrDestroy(&columns.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpInverse(Builder *builder)
{
  const Split    *split      = &builder->split;
  const PetscBool by_columns = Truth(builder->lu->variant == ROBUSTPC_ABLU_S);
  Csr             parts[2];

  PetscFunctionBegin;
  PetscCall(InvertSecondBlock(builder, by_columns, parts));
  if (by_columns) {
    PetscCall(CsrDestroy(&parts[0]));
    Csr columns = CsrTake(&parts[1]);
    PetscCall(BlockTranspose(split->second, split->second, &columns, &parts[1]));
    PetscCall(CsrDestroy(&columns));
  }
  builder->lu->sizes[2] = (PetscInt64)parts[0].count + parts[1].count;
  if (!by_columns) PetscCall(Store(builder, split->first, &parts[0], &builder->lu->inverse[0]));
  PetscCall(Store(builder, split->second, &parts[1], &builder->lu->inverse[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the solver of the second block, and the couplings that the variant keeps. */
static PetscErrorCode SetUpSecondBlock(Builder *builder)
{
  BlockLu                  *lu      = builder->lu;
  Split                    *split   = &builder->split;
  const RobustPCABLUVariant variant = lu->variant;
  const PetscInt           *origin  = split->order + lu->m;
  Csr                       Ft = {0}, Yt = {0};
  Slab                      S = {0};

  PetscFunctionBegin;
  if (variant != ROBUSTPC_ABLU_JACOBI) PetscCall(BlockTranspose(split->first, split->second, &split->F, &Ft));
  if (UsesInverse(variant)) PetscCall(SetUpInverse(builder));
  else {
    if (variant == ROBUSTPC_ABLU_JACOBI) PetscCall(FormDiagonalBlock(split, &S));
    else PetscCall(FormSchurComplement(builder, &Ft, &Yt, &S));
    lu->sizes[3] = S.rows.count;
    PetscCall(PivotBlockCreate(&S, origin, builder->parameters.second, &lu->S, builder->diagnosis));
    PetscCall(SlabDestroy(&S));
  }
  if (variant != ROBUSTPC_ABLU_JACOBI && variant != ROBUSTPC_ABLU_PAR) PetscCall(Store(builder, split->first, &split->E, &lu->lower));
  if (variant != ROBUSTPC_ABLU_JACOBI && variant != ROBUSTPC_ABLU_GS)
    PetscCall(Store(builder, split->first, variant == ROBUSTPC_ABLU_Y ? &Yt : &Ft, &lu->upper));
  PetscCall(CsrDestroy(&Ft));
  PetscCall(CsrDestroy(&Yt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y -= A x */
static PetscErrorCode Subtract(BlockLu *lu, const Coupling *A, const PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  PetscCall(CouplingNegatedProduct(A, x, lu->spare));
  for (PetscInt i = 0; i < lu->n - lu->m; i++) y[i] += lu->spare[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSecondBlock(BlockLu *lu, ApplyMode mode, const PetscScalar *g, PetscScalar *y)
{
  PetscFunctionBegin;
  if (!UsesInverse(lu->variant)) PetscCall(PivotBlockSolve(&lu->S, mode, g, y));
  else if (mode == APPLY_WHOLE) PetscCall(CouplingNegatedProduct(&lu->inverse[1], g, y));
  else {
    PetscCall(PetscArrayzero(y, lu->n - lu->m));
    PetscCall(CouplingSubtractTranspose(&lu->inverse[1], g, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [x; y] = M^-1 [f; g] (Chow, algorithm 4.6.1 and equation 4.33); f and g are overwritten. */
static PetscErrorCode Solve(BlockLu *lu, PetscScalar *f, PetscScalar *x)
{
  PetscScalar *g = f + lu->m, *y = x + lu->m;

  PetscFunctionBegin;
  if (lu->variant != ROBUSTPC_ABLU_PAR) PetscCall(PivotBlockSolve(&lu->B, APPLY_WHOLE, f, x));
  if (lu->variant != ROBUSTPC_ABLU_PAR && lu->variant != ROBUSTPC_ABLU_JACOBI) PetscCall(Subtract(lu, &lu->lower, x, g));
  PetscCall(SolveSecondBlock(lu, APPLY_WHOLE, g, y));
  if (lu->variant == ROBUSTPC_ABLU_PAR) PetscCall(Subtract(lu, &lu->inverse[0], f, y));
  if (lu->variant == ROBUSTPC_ABLU_Y) PetscCall(CouplingSubtractTranspose(&lu->upper, y, x));
  else if (lu->variant != ROBUSTPC_ABLU_GS && lu->variant != ROBUSTPC_ABLU_JACOBI) {
    PetscCall(CouplingSubtractTranspose(&lu->upper, y, f));
    PetscCall(PivotBlockSolve(&lu->B, APPLY_WHOLE, f, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transposes of those steps, in reverse. */
static PetscErrorCode SolveTranspose(BlockLu *lu, PetscScalar *f, PetscScalar *x)
{
  PetscScalar *g = f + lu->m, *y = x + lu->m;

  PetscFunctionBegin;
  if (lu->variant == ROBUSTPC_ABLU_Y) PetscCall(Subtract(lu, &lu->upper, f, g));
  else if (lu->variant != ROBUSTPC_ABLU_GS && lu->variant != ROBUSTPC_ABLU_JACOBI) {
    PetscCall(PivotBlockSolve(&lu->B, APPLY_TRANSPOSE, f, x));
    PetscCall(Subtract(lu, &lu->upper, x, g));
  }
  if (lu->variant == ROBUSTPC_ABLU_PAR) PetscCall(CouplingSubtractTranspose(&lu->inverse[0], g, x));
  PetscCall(SolveSecondBlock(lu, APPLY_TRANSPOSE, g, y));
  if (lu->variant != ROBUSTPC_ABLU_PAR && lu->variant != ROBUSTPC_ABLU_JACOBI) PetscCall(CouplingSubtractTranspose(&lu->lower, y, f));
  if (lu->variant != ROBUSTPC_ABLU_PAR) PetscCall(PivotBlockSolve(&lu->B, APPLY_TRANSPOSE, f, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveEither(void *lu, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  return mode == APPLY_TRANSPOSE ? SolveTranspose(lu, r, x) : Solve(lu, r, x);
}

static PetscErrorCode BlockLuApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  BlockLu *lu = op->data;

  return ApplyInOrder(SolveEither, lu, lu->order, lu->work, mode, b, x);
}

static PetscErrorCode BlockLuView(Operator *op, PetscViewer viewer)
{
  BlockLu *lu = op->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "rows: %" PetscInt64_FMT " in the first block, %" PetscInt64_FMT " in the second\n", lu->sizes[0], lu->sizes[1]));
  if (UsesInverse(lu->variant)) PetscCall(PetscViewerASCIIPrintf(viewer, "entries: %" PetscInt64_FMT " of the inverse\n", lu->sizes[2]));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "entries: %" PetscInt64_FMT " in Y, %" PetscInt64_FMT " in S\n", lu->sizes[2], lu->sizes[3]));
  PetscCall(PivotBlockView(&lu->B, "solver of B", viewer));
  PetscCall(PivotBlockView(&lu->S, "solver of S", viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockLuDestroy(Operator *op)
{
  BlockLu  *lu          = op->data;
  Coupling *couplings[] = {&lu->lower, &lu->upper, &lu->inverse[0], &lu->inverse[1]};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(couplings); k++) PetscCall(CouplingDestroy(couplings[k]));
  PetscCall(PivotBlockDestroy(&lu->B));
  PetscCall(PivotBlockDestroy(&lu->S));
  PetscCall(PetscFree(lu->order));
  PetscCall(PetscFree2(lu->work, lu->spare));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops = {.apply = BlockLuApply, .view = BlockLuView, .destroy = BlockLuDestroy};

PetscErrorCode BlockLuSetUp(const Slab *A, const PetscBool *in_second, const BlockLuParameters *parameters, Operator **op, Diagnosis *diagnosis)
{
  Builder  builder = {.A = A, .parameters = *parameters, .diagnosis = diagnosis};
  Split   *split   = &builder.split;
  BlockLu *lu;
  Halo     halo;

  PetscFunctionBegin;
  ChooseSteps(A->layout->N, &builder.parameters.solutions.mr);
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(SplitCreate(A->layout, &halo, in_second, split));
  PetscCall(HaloDestroy(&halo));
  PetscCall(PetscNew(&lu));
  *lu        = (BlockLu){.variant = parameters->variant, .n = A->layout->n, .m = split->first->n, .sizes = {split->first->n, split->second->n}};
  builder.lu = lu;
  PetscCall(PetscMalloc2(lu->n + 1, &lu->work, lu->n - lu->m, &lu->spare));
  PetscCall(OperatorCreate(&ops, lu, op));

  PetscCall(PivotBlockCreate(&(Slab){.layout = split->first, .rows = CsrBorrow(&split->B)}, split->order, parameters->first, &lu->B, diagnosis));
  PetscCall(SetUpSecondBlock(&builder));
  PetscCall(Reduce(A->layout->comm, PETSC_STATIC_ARRAY_LENGTH(lu->sizes), MPIU_INT64, MPI_SUM, lu->sizes));
  lu->order    = split->order;
  split->order = NULL;
  PetscCall(SplitDestroy(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}
