/* Approximate block LU (Chow 4.6). With Y ~ B^-1 F sparse and S = C - E Y,

     A = [B F] ~ [B 0] [I Y]
         [E C]   [E S] [0 I].                                                                      */
#include "methods/ablu/ablu.h"
#include "factors/offdiagonal.h"
#include "sparse/permutation.h"
#include "parallel/split.h"
#include "methods/ablu/small_blocks.h"

/* A level. The couplings have a row for each unknown of the second block. One that a variant does without has no
   rows. */
typedef struct {
  RobustPCABLUVariant variant;
  PetscInt            n, m;  /* this rank's rows, and those of the first block among them */
  Coupling            lower; /* E */
  Coupling            upper; /* Y^T or F^T */
  PivotBlock          B;
  Coupling            inverse[2]; /* minus the two blocks in the last block row of A^-1, in place of S */
  PetscScalar        *spare;
  /* For the view: the rows of B and S, and the entries of the sparse solutions and of S. */
  PetscInt64 sizes[4];
} Ablu;

typedef struct {
  const DistCsr   *A;
  const PetscBool *in_second;
  AbluParameters   parameters;
  Diagnosis       *diagnosis;
  Split            split;
  Ablu            *lu;
} Builder;

static PetscBool UsesInverse(RobustPCABLUVariant variant)
{
  return Truth(variant == ROBUSTPC_ABLU_S || variant == ROBUSTPC_ABLU_PAR);
}

static PetscBool KeepsLower(RobustPCABLUVariant variant)
{
  return Truth(variant != ROBUSTPC_ABLU_JACOBI && variant != ROBUSTPC_ABLU_PAR);
}

static PetscBool KeepsUpper(RobustPCABLUVariant variant)
{
  return Truth(variant != ROBUSTPC_ABLU_JACOBI && variant != ROBUSTPC_ABLU_GS);
}

/* Where nothing is dropped the solutions are to be exact, which only GMRES can reach. */
static void ChooseSteps(PetscInt size, MrParameters *mr)
{
  /* More than a few steps hardly improve a column that is cut; many bound the work of an exact one. */
  const PetscInt few = 5, many = 200;

  if (mr->steps >= 0) return;
  if (mr->lfil < 0 && mr->droptol == 0.0 && mr->dropping != ROBUSTPC_MRSPAI_DROPPING_DIRECTION) {
    mr->inner = ROBUSTPC_MRSPAI_INNER_GMRES;
    mr->steps = PetscMin(size, many);
  } else if (mr->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION)
    mr->steps = PetscMin(mr->lfil < 0 ? many : mr->lfil, size);
  else mr->steps = few;
}

/* Takes over `rows`. */
static PetscErrorCode Store(Builder *builder, PetscLayout columns, Csr *rows, Coupling *coupling)
{
  Diagnosis     *diagnosis = builder->diagnosis;
  const PetscInt overflow  = CsrFindNotFinite(rows);

  PetscFunctionBegin;
  if (overflow >= 0) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, builder->split.order[builder->lu->m + overflow]);
  else DiagnosisTakeEntries(diagnosis, (size_t)rows->count, rows->val);
  PetscCall(CouplingCreate(columns, rows, builder->parameters.precision, coupling));
  PetscCall(CouplingUseThreads(coupling, builder->parameters.solutions.threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = C - E Y (Chow 4.30), given F^T; also returns Y^T. */
static PetscErrorCode FormSchurComplement(Builder *builder, const Csr *Ft, Csr *Yt, DistCsr *S)
{
  const Split              *split      = &builder->split;
  const SolutionParameters *parameters = &builder->parameters.solutions;
  DistCsr                   columns    = {.layout = split->first};
  Csr                       Y;
  PetscBool                 exact = PETSC_FALSE;

  PetscFunctionBegin;
  if (parameters->direct) PetscCall(SolveWithSmallBlocks(split, &Y, &exact));
  if (exact) PetscCall(BlockTranspose(split->first, split->second, &Y, Yt));
  else {
    PetscCall(BlockTranspose(split->first, split->first, &split->B, &columns.rows));
    PetscCall(SparseSolutionsCreate(&columns, Ft, parameters, Yt));
    PetscCall(CsrDestroy(&columns.rows));
    PetscCall(BlockTranspose(split->second, split->first, Yt, &Y));
    PetscCall(BlockLimitRows(UsefulLength(&parameters->mr), &Y));
  }
  builder->lu->sizes[2] = Yt->count;
  PetscCall(SplitSchurComplement(split, &Y, (Dropping){.limit = UsefulLength(&parameters->mr)}, S));
  PetscCall(CsrDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = C, with the identity in its empty rows (Chow 4.6.2). */
static PetscErrorCode FormDiagonalBlock(const Split *split, DistCsr *S)
{
  Csr zero;

  PetscFunctionBegin;
  PetscCall(CsrCreate(split->first->n, split->second->N, 0, &zero));
  PetscCall(SplitSchurComplement(split, &zero, (Dropping){.limit = -1}, S));
  for (PetscInt i = 0; i < split->C.m; i++)
    if (!CsrRowLength(&split->C, i)) S->rows.val[S->rows.start[i]] = 1.0;
  PetscCall(CsrDestroy(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sparse approximations to the last rows of A^-1 (Chow 4.32), or with `by_columns` to its last columns (4.31), parted
   by block. */
static PetscErrorCode InvertSecondBlock(Builder *builder, PetscBool by_columns, Csr parts[2])
{
  const Split       *split      = &builder->split;
  const PetscLayout  layout     = builder->A->layout;
  const PetscInt     count      = split->second->n;
  SolutionParameters parameters = builder->parameters.solutions;
  DistCsr            columns    = {.layout = layout, .rows = CsrBorrow(&builder->A->rows)};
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

static PetscErrorCode ForgetCouplings(Ablu *lu)
{
  Coupling *couplings[] = {&lu->lower, &lu->upper, &lu->inverse[0], &lu->inverse[1]};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(couplings); k++) PetscCall(CouplingDestroy(couplings[k]));
  PetscCall(PetscFree(lu->spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a sparse inverse in place of S, the level solves for the second block too, and leaves nothing. */
static PetscErrorCode Eliminate(Level *level, const void *parameters, const DistCsr *A, DistCsr *S,
                                Diagnosis *diagnosis)
{
  Builder                   builder = *(const Builder *)parameters;
  const RobustPCABLUVariant variant = builder.parameters.variant;
  Split                    *split   = &builder.split;
  Ablu                     *lu = builder.lu = level->data;
  Csr                       Ft = {0}, Yt = {0};
  Halo                      halo;

  PetscFunctionBegin;
  builder.diagnosis = diagnosis;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(SplitCreate(A->layout, &halo, builder.in_second, split));
  PetscCall(HaloDestroy(&halo));
  PetscCall(ForgetCouplings(lu));
  *lu = (Ablu){
    .B = lu->B, .variant = variant, .n = level->n, .m = split->first->n, .sizes = {split->first->n, split->second->n}};
  if (!UsesInverse(variant)) level->eliminated = lu->m;
  PetscCall(PermutationCreateCopy(lu->n, split->order, &level->order));
  PetscCall(PetscMalloc1(lu->n - lu->m, &lu->spare));
  PetscCall(PivotBlockCreate(&(DistCsr){.layout = split->first, .rows = CsrBorrow(&split->B)}, split->order,
                             builder.parameters.first, &lu->B, diagnosis));
  if (variant != ROBUSTPC_ABLU_JACOBI) PetscCall(BlockTranspose(split->first, split->second, &split->F, &Ft));
  if (UsesInverse(variant)) PetscCall(SetUpInverse(&builder));
  else if (variant == ROBUSTPC_ABLU_JACOBI) PetscCall(FormDiagonalBlock(split, S));
  else PetscCall(FormSchurComplement(&builder, &Ft, &Yt, S));
  if (KeepsLower(variant)) PetscCall(Store(&builder, split->first, &split->E, &lu->lower));
  if (KeepsUpper(variant)) PetscCall(Store(&builder, split->first, variant == ROBUSTPC_ABLU_Y ? &Yt : &Ft, &lu->upper));
  lu->sizes[3] = S->rows.count;
  PetscCall(Reduce(A->layout->comm, PETSC_STATIC_ARRAY_LENGTH(lu->sizes), MPIU_INT64, MPI_SUM, lu->sizes));
  PetscCall(CsrDestroy(&Ft));
  PetscCall(CsrDestroy(&Yt));
  PetscCall(SplitDestroy(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y -= A x */
static PetscErrorCode Subtract(Ablu *lu, const Coupling *A, const PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  PetscCall(CouplingNegatedProduct(A, x, lu->spare));
  for (PetscInt i = 0; i < lu->n - lu->m; i++) y[i] += lu->spare[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [x; y] = M^-1 [f; g] (Chow, algorithm 4.6.1 and equation 4.33), up to the solve with S. The transpose takes the
   transposed steps in reverse. */
static PetscErrorCode Forward(Level *level, ApplyMode mode, PetscScalar *f, PetscScalar *x)
{
  Ablu        *lu = level->data;
  PetscScalar *g = f + lu->m, *y = x + lu->m;

  PetscFunctionBegin;
  if (mode == APPLY_WHOLE) {
    if (lu->variant != ROBUSTPC_ABLU_PAR) PetscCall(PivotBlockSolve(&lu->B, mode, f, x));
    if (KeepsLower(lu->variant)) PetscCall(Subtract(lu, &lu->lower, x, g));
    if (UsesInverse(lu->variant)) PetscCall(CouplingNegatedProduct(&lu->inverse[1], g, y));
    if (lu->variant == ROBUSTPC_ABLU_PAR) PetscCall(Subtract(lu, &lu->inverse[0], f, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (KeepsUpper(lu->variant) && lu->variant != ROBUSTPC_ABLU_Y) PetscCall(PivotBlockSolve(&lu->B, mode, f, x));
  if (KeepsUpper(lu->variant)) PetscCall(Subtract(lu, &lu->upper, lu->variant == ROBUSTPC_ABLU_Y ? f : x, g));
  if (lu->variant == ROBUSTPC_ABLU_PAR) PetscCall(CouplingSubtractTranspose(&lu->inverse[0], g, x));
  if (UsesInverse(lu->variant)) PetscCall(PetscArrayzero(y, lu->n - lu->m));
  if (UsesInverse(lu->variant)) PetscCall(CouplingSubtractTranspose(&lu->inverse[1], g, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Backward(Level *level, ApplyMode mode, PetscScalar *f, PetscScalar *x)
{
  Ablu              *lu = level->data;
  const PetscScalar *y  = x + lu->m;

  PetscFunctionBegin;
  if (mode == APPLY_TRANSPOSE) {
    if (KeepsLower(lu->variant)) PetscCall(CouplingSubtractTranspose(&lu->lower, y, f));
    if (lu->variant != ROBUSTPC_ABLU_PAR) PetscCall(PivotBlockSolve(&lu->B, mode, f, x));
  } else if (KeepsUpper(lu->variant)) {
    PetscCall(CouplingSubtractTranspose(&lu->upper, y, lu->variant == ROBUSTPC_ABLU_Y ? x : f));
    if (lu->variant != ROBUSTPC_ABLU_Y) PetscCall(PivotBlockSolve(&lu->B, mode, f, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Level *level, PetscViewer viewer)
{
  Ablu *lu = level->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "rows: %" PetscInt64_FMT " in the first block, %" PetscInt64_FMT " in the second\n",
                                   lu->sizes[0], lu->sizes[1]));
  if (UsesInverse(lu->variant))
    PetscCall(PetscViewerASCIIPrintf(viewer, "entries: %" PetscInt64_FMT " of the inverse\n", lu->sizes[2]));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "entries: %" PetscInt64_FMT " in Y, %" PetscInt64_FMT " in S\n",
                                     lu->sizes[2], lu->sizes[3]));
  PetscCall(PivotBlockView(&lu->B, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Level *level)
{
  Ablu *lu = level->data;

  PetscFunctionBegin;
  PetscCall(ForgetCouplings(lu));
  PetscCall(PivotBlockDestroy(&lu->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const LevelOps block_level = {.size      = sizeof(Ablu),
                                     .eliminate = Eliminate,
                                     .refactor  = Eliminate,
                                     .forward   = Forward,
                                     .backward  = Backward,
                                     .view      = View,
                                     .destroy   = Destroy};

PetscErrorCode AbluSetUp(const DistCsr *A, const PetscBool *in_second, const AbluParameters *parameters, Operator **op,
                         Diagnosis *diagnosis)
{
  Builder builder = {.A = A, .in_second = in_second, .parameters = *parameters};
  Stack  *stack;

  PetscFunctionBegin;
  ChooseSteps(A->layout->N, &builder.parameters.solutions.mr);
  PetscCall(StackBegin(A, op, &stack));
  PetscCall(StackPush(stack, &block_level, &builder, diagnosis));
  if (!UsesInverse(parameters->variant)) PetscCall(StackPush(stack, &last_level, &parameters->second, diagnosis));
  PetscCall(StackEnd(stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}
