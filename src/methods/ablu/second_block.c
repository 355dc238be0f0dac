/* Which unknowns form the second block of ablu: those that the user names, or else those that the matrix suggests. */
#include "methods/ablu/second_block.h"
#include "parallel/split.h"
#include "graph/graph.h"

enum {
  SMALL_SUBDOMAIN = 32 /* unknowns, with its share of the interface; larger ones make Y and S much denser */
};

/* The rows without a diagonal entry, and the dense ones; `found` tells whether any rank has one of the first. */
static PetscErrorCode MarkZeroDiagonals(const DistCsr *A, PetscBool *marked, PetscBool *found)
{
  Halo halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(BlockFindDenseRows(A, &halo, marked));
  PetscCall(HaloDestroy(&halo));
  *found = PETSC_FALSE;
  for (PetscInt i = 0; i < A->rows.m; i++)
    if (CsrEntry(&A->rows, i, A->layout->rstart + i) == 0.0) marked[i] = *found = PETSC_TRUE;
  PetscCall(ReduceAny(A->layout->comm, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each local row one of `parts` numbers from `first` on. */
static PetscErrorCode DivideRows(const DistCsr *A, PetscInt first, PetscInt parts, PetscInt *subdomain)
{
  const PetscInt n = A->layout->n;
  Csr            block;
  Graph          graph;
  PetscInt      *order, *offset;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) subdomain[i] = first;
  parts = PetscMin(parts, n);
  if (parts <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrOwnBlock(A, &block));
  PetscCall(GraphCreate(&block, NULL, &graph));
  PetscCall(PetscMalloc2(n, &order, parts + 1, &offset));
  PetscCall(GraphPartition(&graph, parts, order, offset));
  for (PetscInt part = 0; part < parts; part++)
    for (PetscInt k = offset[part]; k < offset[part + 1]; k++) subdomain[order[k]] += part;
  PetscCall(PetscFree2(order, offset));
  PetscCall(GraphDestroy(&graph));
  PetscCall(CsrDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarkInterface(const DistCsr *A, PetscInt subdomains, PetscBool *marked)
{
  const PetscInt n = A->layout->n;
  Halo           halo;
  PetscInt      *subdomain, *on_interface;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(BlockFindDenseRows(A, &halo, marked));
  for (PetscInt i = 0; i < n && !subdomains; i++)
    if (CsrEntry(&A->rows, i, A->layout->rstart + i) == 0.0) marked[i] = PETSC_TRUE;
  PetscCall(PetscCalloc2(n + halo.ghosts + 1, &subdomain, n + halo.ghosts + 1, &on_interface));
  PetscCall(DivideRows(A, A->layout->rstart,
                       subdomains ? (subdomains - 1) / A->layout->size + 1 : n / SMALL_SUBDOMAIN + 1, subdomain));
  for (PetscInt i = 0; i < n; i++)
    if (marked[i]) subdomain[i] = -1;
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, subdomain, subdomain + n));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt p = A->rows.start[i]; subdomain[i] >= 0 && p < A->rows.start[i + 1]; p++) {
      const PetscInt j = halo.local.col[p];

      if (subdomain[j] >= 0 && subdomain[j] != subdomain[i] && A->rows.val[p] != 0.0)
        on_interface[subdomain[i] < subdomain[j] ? i : j] = 1;
    }
  }
  PetscCall(ForestReduce(halo.sf, MPIU_INT, on_interface + n, on_interface, MPI_MAX));
  for (PetscInt i = 0; i < n; i++) marked[i] = Truth(marked[i] || on_interface[i]);
  PetscCall(PetscFree2(subdomain, on_interface));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkIndices(Mat A, IS is, const Distribution *distribution, PetscBool *in_second)
{
  const PetscInt *indices;
  PetscLayout     layout;
  PetscInt        count;
  PetscScalar    *ones, *given, *moved;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(ISGetLocalSize(is, &count));
  PetscCall(ISGetIndices(is, &indices));
  PetscCall(ForestCreate(layout, count, indices, &sf));
  PetscCall(ISRestoreIndices(is, &indices));
  PetscCall(PetscCalloc3(count, &ones, layout->n, &given, distribution->layout->n, &moved));
  for (PetscInt k = 0; k < count; k++) ones[k] = 1.0;
  PetscCall(ForestReduce(sf, MPIU_SCALAR, ones, given, MPIU_SUM));
  PetscCall(DistributionPermute(distribution, PETSC_FALSE, given, moved));
  for (PetscInt i = 0; i < distribution->layout->n; i++) in_second[i] = Truth(moved[i] != 0.0);
  PetscCall(PetscFree3(ones, given, moved));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of the last block column, which belong to the matrix; NULL unless it is a MatNest of several. */
static PetscErrorCode LastBlockOfNest(Mat A, IS *is)
{
  PetscBool nest;
  PetscInt  count;
  IS       *columns;

  PetscFunctionBegin;
  *is = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSize(A, NULL, &count));
  PetscCall(PetscMalloc1(count, &columns));
  PetscCall(MatNestGetISs(A, NULL, columns));
  if (count > 1) *is = columns[count - 1];
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockChoiceSettle(Mat mat, const DistCsr *A, BlockChoice *choice, PetscBool *by_equations)
{
  const MPI_Comm  comm = A->layout->comm;
  const PetscBool listens =
    Truth(choice->split == ROBUSTPC_ABLU_SPLIT_AUTO || choice->split == ROBUSTPC_ABLU_SPLIT_GIVEN);
  PetscInt count = 0, least = 0, most = 0, zeros = 0;

  PetscFunctionBegin;
  choice->given = listens && !choice->field_count ? choice->is : NULL;
  choice->group = listens && choice->field_count ? choice->block_size : 0;
  if (listens && !choice->field_count && !choice->is) PetscCall(LastBlockOfNest(mat, &choice->given));
  if (listens && choice->field_count && !choice->group) PetscCall(MatGetBlockSize(mat, &choice->group));
  PetscCheck(choice->given || choice->group || choice->split != ROBUSTPC_ABLU_SPLIT_GIVEN, comm,
             PETSC_ERR_ARG_WRONGSTATE, "-pc_ablu_split given needs -pc_ablu_fields, RobustPCABLUSetIS() or a MatNest");
  PetscCheck(!choice->group || A->layout->N % choice->group == 0, comm, PETSC_ERR_ARG_SIZ,
             "-pc_ablu_block_size %" PetscInt_FMT " does not divide the %" PetscInt_FMT " rows", choice->group,
             A->layout->N);
  for (PetscInt k = 0; choice->group && k < choice->field_count; k++)
    PetscCheck(choice->fields[k] < choice->group, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-pc_ablu_fields names field %" PetscInt_FMT ", counted from 0, but the block size is %" PetscInt_FMT
               "; -pc_ablu_block_size sets it",
               choice->fields[k], choice->group);
  if (choice->given) PetscCall(ISGetLocalSize(choice->given, &count));
  if (count) PetscCall(ISGetMinMax(choice->given, &least, &most));
  PetscBool outside = Truth(count && (least < 0 || most >= A->layout->N));
  PetscCall(ReduceAny(comm, &outside));
  PetscCheck(!outside, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The index set of the second block has an entry outside 0 to %" PetscInt_FMT, A->layout->N - 1);

  *by_equations = Truth(choice->split != ROBUSTPC_ABLU_SPLIT_INTERFACE);
  if (choice->split != ROBUSTPC_ABLU_SPLIT_AUTO || choice->given || choice->group) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < A->rows.m; i++) zeros += CsrEntry(&A->rows, i, A->layout->rstart + i) == 0.0;
  PetscCall(Reduce(comm, 1, MPIU_INT, MPI_SUM, &zeros));
  *by_equations = Truth(zeros > 0 && zeros <= A->layout->N / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockChoiceMark(Mat mat, const BlockChoice *choice, const DistCsr *B, const Distribution *distribution,
                               PetscBool *in_second)
{
  PetscBool found = Truth(choice->given || choice->group);

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(in_second, B->layout->n));
  if (choice->given) PetscCall(MarkIndices(mat, choice->given, distribution, in_second));
  for (PetscInt k = 0; choice->group && k < choice->field_count; k++)
    for (PetscInt i = 0; i < B->layout->n; i++)
      if (DistributionColumn(distribution, i) % choice->group == choice->fields[k]) in_second[i] = PETSC_TRUE;
  const PetscBool by_diagonal = Truth(choice->split == ROBUSTPC_ABLU_SPLIT_ZERO_DIAGONAL ||
                                      (choice->split == ROBUSTPC_ABLU_SPLIT_AUTO && choice->subdomains));
  if (!found && by_diagonal) PetscCall(MarkZeroDiagonals(B, in_second, &found));
  if (!found && choice->split != ROBUSTPC_ABLU_SPLIT_ZERO_DIAGONAL)
    PetscCall(MarkInterface(B, choice->subdomains, in_second));
  PetscFunctionReturn(PETSC_SUCCESS);
}
