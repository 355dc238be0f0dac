/* In poroelasticity and thermoelasticity each field has a symmetric block with a diagonal of one sign, and the fields
   act on each other with a_ij a_ji / (a_ii a_jj) <= 0. That holds for any signs and units of the equations, and for a
   coupling that goes one way. So the fields are the two colours of a graph whose edges keep or change the colour, and
   are found by union and find with a parity. */
#include "amg/coupling.h"
#include "base/noise.h"

/* An entry and its mirror image are equal within this share. For a unit diagonal, smaller ones are rounding. */
static const PetscReal tolerance = 1e-6;
/* The rows with entries of both kinds must be this many times those of any other matrix, and the second number of times
   those that stay within a field, as most do under a coupling that goes one way. */
static const PetscReal over_others = 2.5, over_plain = 0.04;
/* A diagonal entry below this share of what the other field adds to it is that of a constraint. */
static const PetscReal least_diagonal = 1e-6;

enum {
  SAMPLES   = 64,
  MOST_NODE = 3, /* unknowns of the larger field */
  MARGIN    = 4 * MOST_NODE
};

typedef enum {
  LINK_NONE,
  LINK_WITHIN,
  LINK_ACROSS,
  LINK_OTHER
} Link;

static Link Classify(PetscScalar ij, PetscScalar ji, PetscScalar ii, PetscScalar jj)
{
  const PetscReal size = PetscMax(PetscAbsScalar(ij), PetscAbsScalar(ji));

  if (size <= tolerance * PetscSqrtReal(PetscAbsScalar(ii)) * PetscSqrtReal(PetscAbsScalar(jj))) return LINK_NONE;
  if (ii == 0.0 || jj == 0.0) return LINK_OTHER;
  if (PetscAbsScalar(ij - ji) <= tolerance * size && PetscRealPart(ii / jj) > 0.0) return LINK_WITHIN;
  return PetscRealPart((ij / ii) * (ji / jj)) <= 0.0 ? LINK_ACROSS : LINK_OTHER;
}

/* Whether the rest of a row is nothing beside its diagonal entry, as for a boundary condition. */
static PetscBool StandsAlone(const Csr *A, PetscInt i, PetscInt column, PetscScalar diagonal)
{
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
    if (A->col[p] != column && PetscAbsScalar(A->val[p]) > PetscSqr(tolerance) * PetscAbsScalar(diagonal))
      return PETSC_FALSE;
  return PETSC_TRUE;
}

/* 1 if row i is that of a coupled field, 0 if it is fixed or reaches no other field, and -1 otherwise. */
static int JudgeRow(const Csr *A, PetscInt first, PetscInt i)
{
  const PetscScalar ii                    = CsrEntry(A, i, first + i);
  PetscInt          links[LINK_OTHER + 1] = {0};
  PetscReal         added                 = 0.0;

  if (ii != 0.0 && StandsAlone(A, i, first + i, ii)) return 0;
  for (PetscInt p = A->start[i]; p < A->start[i + 1] && !links[LINK_OTHER]; p++) {
    const PetscInt j = A->col[p] - first;

    if (j < 0 || j >= A->m || j == i || A->val[p] == 0.0) continue;
    const PetscScalar jj = CsrEntry(A, j, first + j), ji = CsrEntry(A, j, first + i);
    const Link        link = Classify(A->val[p], ji, ii, jj);

    if (link != LINK_WITHIN && jj != 0.0 && StandsAlone(A, j, first + j, jj)) continue;
    links[link]++;
    if (link == LINK_ACROSS) added = PetscMax(added, PetscAbsScalar((A->val[p] / ii) * (ji / jj)));
  }
  if (!links[LINK_WITHIN] || links[LINK_OTHER] || least_diagonal * added > 1.0) return -1;
  return links[LINK_ACROSS] > 0;
}

PetscErrorCode LooksCoupled(const DistCsr *A, PetscBool *coupled)
{
  PetscInt votes[3] = {0}; /* against, neither, for */

  PetscFunctionBegin;
  for (PetscInt k = 0; k < SAMPLES && A->rows.m && votes[0] < 2 * votes[2] + SAMPLES / 8; k++)
    votes[1 + JudgeRow(&A->rows, A->layout->rstart,
                       (PetscInt)(0.5 * (1.0 + Noise(k)) * (PetscReal)A->rows.m) % A->rows.m)]++;
  PetscCall(Reduce(A->layout->comm, 3, MPIU_INT, MPI_SUM, votes));
  *coupled = Truth((PetscReal)votes[2] > PetscMax(over_others * (PetscReal)votes[0], over_plain * (PetscReal)votes[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arrays go over the halo. */
typedef struct {
  Halo           halo;
  PetscScalar   *diagonal;
  PetscInt      *parent, *fixed;
  unsigned char *differs; /* in its colour from its parent */
} Colouring;

/* Also makes the root the parent. */
static PetscInt FindRoot(Colouring *c, PetscInt v)
{
  PetscInt      root    = v;
  unsigned char differs = 0;

  for (; c->parent[root] != root; root = c->parent[root]) differs ^= c->differs[root];
  while (c->parent[v] != root) {
    const PetscInt      next = c->parent[v];
    const unsigned char own  = c->differs[v];

    c->parent[v]  = root;
    c->differs[v] = differs;
    differs ^= own;
    v = next;
  }
  return root;
}

/* Only an entry that would join two sets needs its mirror image. Those from other ranks are in `mirrors`. */
static void Join(const DistCsr *A, const Csr *mirrors, Colouring *c)
{
  const Csr *rows = &c->halo.local;

  for (PetscInt i = 0; i < rows->m; i++) {
    PetscInt root = FindRoot(c, i);

    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && !c->fixed[i]; p++) {
      const PetscInt j = rows->col[p];

      if (c->parent[j] == root || c->fixed[j] || rows->val[p] == 0.0) continue;
      const PetscInt other = FindRoot(c, j);
      if (other == root) continue;
      const Link link =
        Classify(rows->val[p], j < rows->m ? CsrEntry(rows, j, i) : CsrEntry(mirrors, i, A->rows.col[p]),
                 c->diagonal[i], c->diagonal[j]);
      if (link != LINK_WITHIN && link != LINK_ACROSS) continue;
      c->differs[PetscMax(root, other)] = c->differs[i] ^ c->differs[j] ^ (link == LINK_ACROSS);
      c->parent[PetscMax(root, other)]  = PetscMin(root, other);
      root                              = FindRoot(c, i);
    }
  }
}

/* label[v] becomes twice the first unknown of its set on any rank, plus its colour beside that one's. */
static PetscErrorCode AgreeOnColours(PetscLayout layout, Colouring *c, PetscInt64 *label)
{
  const PetscInt m = layout->n, n = c->halo.local.n;
  PetscBool      changed = PETSC_TRUE;
  PetscInt64    *best; /* by root */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &best));
  for (PetscInt v = 0; v < n; v++) best[v] = 2 * (PetscInt64)(v < m ? layout->rstart + v : c->halo.ghost[v - m]);
  while (changed) {
    changed = PETSC_FALSE;
    for (PetscInt v = 0; v < n; v++) {
      const PetscInt root = FindRoot(c, v);

      label[v] = best[root] ^ c->differs[v];
    }
    PetscCall(ForestReduce(c->halo.sf, MPIU_INT64, label + m, label, MPI_MIN));
    PetscCall(ForestBroadcast(c->halo.sf, MPIU_INT64, label, label + m));
    for (PetscInt v = 0; v < n; v++) {
      if (label[v] / 2 >= best[c->parent[v]] / 2) continue;
      best[c->parent[v]] = label[v] ^ c->differs[v];
      changed            = PETSC_TRUE;
    }
    PetscCall(ReduceAny(layout->comm, &changed));
  }
  PetscCall(PetscFree(best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown, as far as its node goes. */
typedef struct {
  PetscInt64 pattern; /* a hash */
  PetscInt64 fixed, second;
} Unknown;

/* The end of the node that begins with unknown i of the first field, with the fixed ones within. */
static PetscInt EndOfNode(PetscInt n, const Unknown *u, PetscInt i)
{
  PetscInt end = i + 1;

  for (PetscInt j = end; j < n && j < i + MOST_NODE && (u[j].fixed || (!u[j].second && u[j].pattern == u[i].pattern));
       j++)
    if (!u[j].fixed) end = j + 1;
  return end;
}

static PetscErrorCode FindNodeSize(MPI_Comm comm, PetscInt n, const Unknown *u, PetscInt *size)
{
  PetscInt nodes[MOST_NODE + 1] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0, end; i < n; i = end) {
    end = u[i].second ? i + 1 : EndOfNode(n, u, i);
    nodes[end - i] += !u[i].second;
  }
  PetscCall(Reduce(comm, MOST_NODE + 1, MPIU_INT, MPI_SUM, nodes));
  for (PetscInt k = 2; k <= MOST_NODE; k++) *size = nodes[k] > nodes[*size] ? k : *size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node that lacks components takes the fixed unknowns beside it, first those with its pattern. */
static void TakeFixedUnknowns(PetscInt n, Unknown *u, PetscInt size)
{
  for (PetscInt i = 0, end; i < n; i = end) {
    PetscInt begin = i;

    end = i + 1;
    if (u[i].second) continue;
    end = EndOfNode(n, u, i);
    for (int any = 0; any < 2; any++) {
      while (end - begin < size && begin > 0 && u[begin - 1].fixed && u[begin - 1].second &&
             (any || u[begin - 1].pattern == u[i].pattern))
        begin--;
      while (end - begin < size && end < n && u[end].fixed && (any || u[end].pattern == u[i].pattern)) end++;
    }
    for (PetscInt j = begin; j < end; j++) u[j].second = 0;
  }
}

/* A fixed unknown shows no field, and has been put in the second. But multigrid needs whole nodes in the first. A rank
   may end within a node, so each also looks at the unknowns before and after its own. */
static PetscErrorCode CompleteNodes(const DistCsr *A, const PetscInt *fixed, PetscBool *second)
{
  const PetscLayout layout = A->layout;
  const PetscInt    before = PetscMin(MARGIN, layout->rstart), after = PetscMin(MARGIN, layout->N - layout->rend),
                 n = before + layout->n + after;
  PetscInt     index[2 * MARGIN], size = 1;
  Unknown     *u, margins[2 * MARGIN];
  MPI_Datatype type;
  PetscSF      sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + 1, &u));
  for (PetscInt i = 0; i < layout->n; i++) {
    uint64_t hash = 0;

    for (PetscInt p = A->rows.start[i]; p < A->rows.start[i + 1]; p++)
      hash += ((uint64_t)A->rows.col[p] + 1) * ((uint64_t)A->rows.col[p] + 0x9E3779B9U);
    u[before + i] = (Unknown){(PetscInt64)(hash >> 1), fixed[i], second[i]};
  }
  for (PetscInt k = 0; k < before + after; k++) index[k] = (k < before ? layout->rstart : layout->rend) - before + k;
  PetscCallMPI(MPI_Type_contiguous(3, MPIU_INT64, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCall(ForestCreate(layout, before + after, index, &sf));
  PetscCall(ForestBroadcast(sf, type, u + before, margins));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&type));
  for (PetscInt k = 0; k < before + after; k++) u[k < before ? k : layout->n + k] = margins[k];
  PetscCall(FindNodeSize(layout->comm, layout->n, u + before, &size));
  TakeFixedUnknowns(n, u, size);
  for (PetscInt i = 0; i < layout->n; i++) second[i] = Truth(u[before + i].second);
  PetscCall(PetscFree(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindCoupledFields(const DistCsr *A, PetscBool *second)
{
  const PetscInt m = A->rows.m, first = A->layout->rstart;
  PetscInt       counts[2] = {0, 0};
  PetscInt64    *label;
  Colouring      c;
  Csr            remote, mirrors;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &c.halo));
  const PetscInt n = c.halo.local.n;
  PetscCall(PetscCalloc5(n + 1, &c.diagonal, n, &c.parent, n + 1, &c.fixed, n, &c.differs, n + 1, &label));
  for (PetscInt v = 0; v < n; v++) c.parent[v] = v;
  for (PetscInt i = 0; i < m; i++) {
    c.diagonal[i] = CsrEntry(&A->rows, i, first + i);
    c.fixed[i]    = StandsAlone(&A->rows, i, first + i, c.diagonal[i]);
  }
  PetscCall(ForestBroadcast(c.halo.sf, MPIU_SCALAR, c.diagonal, c.diagonal + m));
  PetscCall(ForestBroadcast(c.halo.sf, MPIU_INT, c.fixed, c.fixed + m));
  PetscCall(DistCsrOtherBlock(A, &remote));
  PetscCall(BlockTranspose(A->layout, A->layout, &remote, &mirrors));
  Join(A, &mirrors, &c);
  PetscCall(AgreeOnColours(A->layout, &c, label));
  for (PetscInt i = 0; i < m; i++) counts[label[i] % 2] += !c.fixed[i];
  PetscCall(Reduce(A->layout->comm, 2, MPIU_INT, MPI_SUM, counts));
  for (PetscInt i = 0; i < m; i++) second[i] = Truth(c.fixed[i] || label[i] % 2 == (counts[1] <= counts[0]));
  PetscCall(CompleteNodes(A, c.fixed, second));
  PetscCall(CsrDestroy(&remote));
  PetscCall(CsrDestroy(&mirrors));
  PetscCall(PetscFree5(c.diagonal, c.parent, c.fixed, c.differs, label));
  PetscCall(HaloDestroy(&c.halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
