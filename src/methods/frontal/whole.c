/* Each rank enters what it is the master of in arrays of zeros, whose sum has it all. */
#include "methods/frontal/whole.h"

typedef struct {
  const Solver         *solver;
  const FrontalFactors *f;
  const Team           *team;
  const TreeShare      *share;
  WholeFactors         *whole;
  PetscInt             *place; /* by name, in the order of the singletons and the slots */
} Gatherer;

static PetscErrorCode GatherOrder(const Gatherer *g)
{
  const PetscLayout layout  = g->team->layout;
  const Border     *border  = &g->f->border;
  PetscInt          next[2] = {0, layout->N - border->trailing};

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(g->place + layout->rstart, g->share->slot, layout->n));
  PetscCall(TeamReduce(g->team, layout->N, MPIU_INT, MPI_SUM, g->place));
  for (PetscInt i = 0; i < layout->N; i++)
    g->place[i] = g->place[i] < 0 ? next[g->place[i] == SLOT_TRAILING]++ : border->leading + g->place[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherTransform(const Gatherer *g, Transform *t)
{
  const PetscLayout layout = g->team->layout;
  const Transform  *own    = &g->solver->transform;
  const PetscInt    n = layout->N, *place = g->place + layout->rstart;
  PetscInt         *column;

  PetscFunctionBegin;
  *t = (Transform){.n = n};
  PetscCall(PetscCalloc1(n, &t->rows));
  PetscCall(PetscCalloc1(n, &t->columns));
  PetscCall(PetscCalloc1(n, &t->row_scale));
  PetscCall(PetscCalloc1(n, &t->column_scale));
  PetscCall(PetscMalloc1(layout->n, &column));
  if (g->share->pairing) PetscCall(ForestBroadcast(g->share->pairing, MPIU_INT, place, column));
  else PetscCall(PetscArraycpy(column, place, layout->n));
  for (PetscInt i = 0; i < n; i++) t->rows[g->place[i]] = i;
  for (PetscInt k = 0; k < layout->n; k++) {
    t->row_scale[place[k]]     = own->row_scale[k];
    t->columns[column[k]]      = layout->rstart + k;
    t->column_scale[column[k]] = own->column_scale[k];
  }
  PetscCall(PetscFree(column));
  PetscCall(TeamReduce(g->team, n, MPIU_INT, MPI_SUM, t->columns));
  PetscCall(TeamReduce(g->team, n, MPIU_REAL, MPIU_SUM, t->row_scale));
  PetscCall(TeamReduce(g->team, n, MPIU_REAL, MPIU_SUM, t->column_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last m rows of N1 or N2. */
static PetscErrorCode GatherCoupling(const Gatherer *g, const Csr *own, PetscInt m, Csr *N)
{
  const PetscInt n = g->team->layout->N, *place = g->place + g->team->layout->rstart;

  PetscFunctionBegin;
  PetscCall(CsrCreate(m, n, 0, N));
  for (PetscInt i = 0; i < own->m; i++)
    if (CsrRowLength(own, i)) N->start[place[i] - (n - m) + 1] = CsrRowLength(own, i);
  PetscCall(TeamReduce(g->team, m + 1, MPIU_INT, MPI_SUM, N->start));
  for (PetscInt i = 0; i < m; i++) N->start[i + 1] += N->start[i];
  PetscCall(CsrReserve(N, N->start[m]));
  N->count = N->start[m];
  PetscCall(PetscArrayzero(N->col, N->count));
  PetscCall(PetscArrayzero(N->val, N->count));
  for (PetscInt i = 0; i < own->m; i++) {
    for (PetscInt p = own->start[i]; p < own->start[i + 1]; p++) {
      const PetscInt q = N->start[place[i] - (n - m)] + p - own->start[i];

      N->col[q] = g->place[own->col[p]];
      N->val[q] = own->val[p];
    }
  }
  PetscCall(TeamReduce(g->team, N->count, MPIU_INT, MPI_SUM, N->col));
  PetscCall(TeamReduce(g->team, N->count, MPIU_SCALAR, MPIU_SUM, N->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherBorder(const Gatherer *g, Border *border)
{
  const TeamBorder *own     = &g->f->team_border;
  const PetscInt    singles = border->leading + border->trailing;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(singles, &border->pivots));
  for (PetscInt k = 0; k < own->own.n; k++) {
    const PetscInt place = g->place[g->team->layout->rstart + own->row[k]];

    border->pivots[place < border->leading ? place : place - g->share->slots] = own->own.pivots[k];
  }
  PetscCall(TeamReduce(g->team, singles, MPIU_SCALAR, MPIU_SUM, border->pivots));
  if (own->halo[0].sf) PetscCall(GatherCoupling(g, &own->N[0], border->n, &border->first));
  if (own->halo[1].sf) PetscCall(GatherCoupling(g, &own->N[1], border->trailing, &border->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What every rank learns of a front. */
typedef struct {
  PetscInt first, pivots, below, descendants, master, is_top;
} Header;

static PetscErrorCode GatherTree(const Gatherer *g, FrontTree *tree, Mapping *mapping)
{
  const FrontTree *own   = g->f->fronts.tree;
  const Mapping   *given = &g->share->mapping;
  Header          *header;

  PetscFunctionBegin;
  *tree    = (FrontTree){.n = g->share->slots, .count = (PetscInt)own->cost.fronts, .cost = own->cost};
  *mapping = (Mapping){.workforce = given->workforce, .subtrees = given->subtrees};
  PetscCall(PetscCalloc1(tree->count, &header));
  for (PetscInt f = 0; f < own->count; f++) {
    const GlobalFront *global = &g->share->global[f];

    if (given->group[f].first == g->team->rank)
      header[global->number] =
        (Header){global->first, own->front[f].pivots, own->front[f].below, global->descendants, g->team->rank, 0};
  }
  for (const PetscInt *f = given->top; f < given->top + given->tops; f++)
    header[g->share->global[*f].number].is_top = 1;
  PetscCall(
    TeamReduce(g->team, tree->count * (PetscInt64)(sizeof(Header) / sizeof(PetscInt)), MPIU_INT, MPI_SUM, header));
  PetscCall(PetscMalloc1(tree->count, &tree->front));
  PetscCall(PetscMalloc1(tree->count, &mapping->group));
  PetscCall(PetscMalloc1(tree->count, &mapping->top));
  PetscCall(PetscMalloc1(given->subtrees, &mapping->subtree));
  for (PetscInt f = 0; f < tree->count; f++) {
    tree->front[f]    = (Front){header[f].first, header[f].pivots, header[f].below, header[f].descendants, 0};
    mapping->group[f] = (RankRange){(PetscMPIInt)header[f].master, 1};
    if (header[f].is_top) mapping->top[mapping->tops++] = f;
  }
  for (PetscInt k = 0; k < given->subtrees; k++)
    mapping->subtree[k] = (Subtree){g->share->global[given->subtree[k].first].number,
                                    g->share->global[given->subtree[k].end - 1].number + 1, 0};
  PetscCall(PetscFree(header));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt GlobalSlot(const Gatherer *g, PetscInt slot)
{
  return g->place[NameOf(&g->f->fronts, slot)] - g->f->border.leading;
}

/* The records and the rows of the fronts in whose groups this rank is. */
static PetscErrorCode RenumberFronts(const Gatherer *g, Fronts *fronts)
{
  const Fronts    *own  = &g->f->fronts;
  const PetscInt   last = own->tree->count - 1;
  const PetscInt64 rows = last < 0 ? 0 : own->tree->front[last].offset + own->tree->front[last].below;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(fronts->tree->count, &fronts->front));
  PetscCall(ArrayCreate(rows, &fronts->tree->rows));
  for (PetscInt64 p = 0; p < rows; p++) fronts->tree->rows[p] = GlobalSlot(g, own->tree->rows[p]);
  for (PetscInt f = 0; f <= last; f++) {
    FactoredFront *record = &fronts->front[g->share->global[f].number];

    if (!RankRangeHas(own->mapping.group[f], g->team->rank)) continue;
    fronts->tree->front[g->share->global[f].number].offset = own->tree->front[f].offset;
    *record                                                = own->front[f];
    PetscCall(ArenaTake(&g->whole->delayed, (size_t)record->delayed * sizeof(PetscInt), &record->delayed_slots));
    for (PetscInt i = 0; i < record->delayed; i++)
      record->delayed_slots[i] = GlobalSlot(g, own->front[f].delayed_slots[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeFactorsCreate(Solver *solver, WholeFactors *whole)
{
  const FrontalFactors *f      = FrontalOf(solver->factors);
  Gatherer              g      = {solver, f, solver->factors->team, f->fronts.tree->share, whole, NULL};
  Fronts               *fronts = &whole->frontal.fronts;

  PetscFunctionBegin;
  *whole = (WholeFactors){.solver = solver};
  if (!g.team) PetscFunctionReturn(PETSC_SUCCESS);
  whole->solver       = &whole->view;
  whole->view.factors = &whole->factors;
  whole->factors      = (Factors){.ops = solver->factors->ops, .data = &whole->frontal, .n = f->border.n};
  whole->frontal      = *f;
  fronts->tree        = &whole->tree;
  PetscCall(PetscCalloc1(f->border.n + 1, &g.place));
  PetscCall(GatherOrder(&g));
  PetscCall(GatherTransform(&g, &whole->view.transform));
  PetscCall(GatherBorder(&g, &whole->frontal.border));
  PetscCall(GatherTree(&g, fronts->tree, &fronts->mapping));
  PetscCall(RenumberFronts(&g, fronts));
  PetscCall(PetscFree(g.place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeFactorsDestroy(WholeFactors *whole)
{
  PetscFunctionBegin;
  PetscCall(TransformDestroy(&whole->view.transform));
  PetscCall(BorderDestroy(&whole->frontal.border));
  PetscCall(MappingDestroy(&whole->frontal.fronts.mapping));
  PetscCall(PetscFree(whole->frontal.fronts.front));
  PetscCall(PetscFree(whole->tree.front));
  PetscCall(PetscFree(whole->tree.rows));
  PetscCall(ArenaDestroy(&whole->delayed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
