/* What the ranks that share a front send each other. */
#include "methods/frontal/elimination.h"

/* A record travels as its two counts, its delayed slots, and the origins of the rows that are left over. */
static PetscErrorCode SendRecord(const OpenFront *front, SendQueue *queue, PetscInt c, RankRange around)
{
  const Fronts        *fronts = front->fronts;
  const FactoredFront *record = &fronts->front[c];
  const PetscInt       left = record->eliminated < 0 ? 0 : LeftOver(fronts, c), count = 2 + record->delayed + left;

  PetscFunctionBegin;
  for (PetscMPIInt r = around.first; r < around.first + around.size; r++) {
    PetscInt *words;

    if (RankRangeHas(fronts->mapping.group[c], r)) continue;
    PetscCall(PetscMalloc1(count, &words));
    words[0] = record->delayed;
    words[1] = record->eliminated;
    PetscCall(PetscArraycpy(words + 2, record->delayed_slots, record->delayed));
    for (PetscInt i = 0; i < left; i++)
      words[2 + record->delayed + i] = front->origin[FrontSlot(fronts, c, record->eliminated + i)];
    PetscCall(SendQueuePush(queue, r, (size_t)count * sizeof(*words), words, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReceiveRecord(Elimination *e, SendQueue *queue, PetscInt c)
{
  const Fronts  *fronts = e->front.fronts;
  FactoredFront *record = &fronts->front[c];
  PetscInt      *words;

  PetscFunctionBegin;
  PetscCall(SendQueueReceive(queue, fronts->mapping.group[c].first, &words));
  *record = (FactoredFront){.delayed = words[0], .eliminated = words[1]};
  PetscCall(ArenaTake(&e->worker.arena, (size_t)record->delayed * sizeof(PetscInt), &record->delayed_slots));
  PetscCall(PetscArraycpy(record->delayed_slots, words + 2, record->delayed));
  for (PetscInt i = 0; record->eliminated >= 0 && i < LeftOver(fronts, c); i++)
    e->front.origin[FrontSlot(fronts, c, record->eliminated + i)] = words[2 + record->delayed + i];
  PetscCall(PetscFree(words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeRecords(Elimination *e, SendQueue *queue, PetscInt f, PetscBool *abandoned)
{
  const Fronts     *fronts = e->front.fronts;
  const PetscMPIInt rank   = TeamRank(queue->team);
  const RankRange   around = MappingAround(&fronts->mapping, fronts->tree, f);

  PetscFunctionBegin;
  *abandoned = PETSC_FALSE;
  FOR_CHILDREN (fronts->tree, f, c)
    if (fronts->mapping.group[c].first == rank) PetscCall(SendRecord(&e->front, queue, c, around));
  FOR_CHILDREN (fronts->tree, f, c) {
    if (!RankRangeHas(fronts->mapping.group[c], rank)) PetscCall(ReceiveRecord(e, queue, c));
    if (fronts->front[c].eliminated < 0) *abandoned = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts this rank's strips where the parent's change hands. An empty message ends those for each rank. */
static PetscErrorCode SendContributionBlock(Elimination *e, SendQueue *queue, const ContributionBlock *child)
{
  const OpenFront  *front    = &e->front;
  const Mapping    *mapping  = &front->fronts->mapping;
  const Symmetry    symmetry = front->fronts->symmetry;
  const RankRange   group    = mapping->group[front->f];
  const PetscMPIInt rank     = TeamRank(queue->team);
  Strip            *strips   = *child->strips, *piece;
  PetscInt          t        = 0;

  PetscFunctionBegin;
  if (group.size == 1 && group.first == rank) PetscFunctionReturn(PETSC_SUCCESS);
  for (*child->strips = NULL; strips;) {
    const PetscInt *place = child->place + strips->start - child->first;

    for (PetscInt first = 0, end = 0; first < strips->width; first = end) {
      while (front->bound[t + 1] <= place[first]) t++;
      while (end < strips->width && place[end] < front->bound[t + 1]) end++;
      const PetscMPIInt owner = MappingOwner(mapping, front->f, t);
      PetscCall(StripCut(strips, first, end, symmetry, &piece));
      if (owner == rank) InsertStrip(e, child->strips, piece);
      else PetscCall(SendQueuePush(queue, owner, StripBytes(piece->width, piece->height, symmetry), piece, PETSC_TRUE));
    }
    PetscCall(DropFirstStrip(e, &strips));
  }
  for (PetscMPIInt r = group.first; r < group.first + group.size; r++)
    if (r != rank) PetscCall(SendQueuePush(queue, r, 0, NULL, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeContributionBlocks(Elimination *e, SendQueue *queue)
{
  const OpenFront         *front = &e->front;
  const RankRange         *group = front->fronts->mapping.group;
  const PetscMPIInt        rank  = TeamRank(queue->team);
  const ContributionBlock *child = front->child;

  PetscFunctionBegin;
  FOR_CHILDREN (front->fronts->tree, front->f, c) {
    if (RankRangeHas(group[c], rank)) PetscCall(SendContributionBlock(e, queue, child));
    child++;
  }
  FOR_CHILDREN (front->fronts->tree, front->f, c) {
    for (PetscMPIInt r = group[c].first; r < group[c].first + group[c].size && RankRangeHas(group[front->f], rank);) {
      Strip *piece = NULL;

      if (r != rank) PetscCall(SendQueueReceive(queue, r, &piece));
      if (piece) InsertStrip(e, &e->contribution[c], piece);
      else r++;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes through the parts of a notice as it travels: itself, the panel, the origins of the window's rows, the tiles, and
   their values. */
typedef struct {
  char  *bytes; /* NULL while they are only counted */
  size_t used;
} Parcel;

/* With NULL for `part`, it is there already. */
static void *Pass(Parcel *parcel, const void *part, size_t bytes)
{
  char *place = parcel->bytes ? parcel->bytes + parcel->used : NULL;

  if (place && part) memcpy(place, part, bytes);
  parcel->used += ArenaRound(bytes);
  return place;
}

static size_t TileBytes(const Panel *panel, const Tile *tile)
{
  return sizeof(Entry) * (tile->rank < 0 ? (size_t)tile->rows * (size_t)panel->pivots
                                         : (size_t)tile->rank * (size_t)(tile->rows + panel->pivots));
}

static void Pack(const OpenFront *front, const Notice *notice, Parcel *parcel)
{
  const int    sides = SidesOf(front->fronts->symmetry);
  const Panel *panel = notice->panel;

  Pass(parcel, notice, sizeof(*notice));
  if (notice->stopped) return;
  Pass(parcel, panel, PanelBytes(panel));
  if (sides == 2) Pass(parcel, panel->second, SideBytes(panel->pivots, panel->dense_rows));
  PetscInt *origins = Pass(parcel, NULL, (size_t)panel->width * sizeof(PetscInt));
  for (PetscInt i = 0; origins && i < panel->width; i++)
    origins[i] = front->origin[FrontSlot(front->fronts, front->f, panel->start + i)];
  Pass(parcel, panel->tiles, (size_t)(sides * panel->tile_count) * sizeof(Tile));
  for (PetscInt k = 0; k < sides * panel->tile_count; k++)
    Pass(parcel, panel->tiles[k].values, TileBytes(panel, &panel->tiles[k]));
}

PetscErrorCode NoticeSend(const OpenFront *front, SendQueue *queue, const Notice *notice)
{
  const RankRange   group  = front->fronts->mapping.group[front->f];
  const PetscMPIInt rank   = TeamRank(queue->team);
  Parcel            parcel = {0};

  PetscFunctionBegin;
  if (group.size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  Pack(front, notice, &parcel);
  PetscCall(ArrayCreate(parcel.used, &parcel.bytes));
  parcel.used = 0;
  Pack(front, notice, &parcel);
  /* The owner of the next strip is the first to need it. */
  for (PetscMPIInt k = 1; k < group.size; k++)
    PetscCall(SendQueuePush(queue, group.first + (rank - group.first + k) % group.size, parcel.used, parcel.bytes,
                            Truth(k == group.size - 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NoticeReceive(const OpenFront *front, SendQueue *queue, PetscMPIInt from, Notice **notice)
{
  const int sides  = SidesOf(front->fronts->symmetry);
  Parcel    parcel = {.used = ArenaRound(sizeof(Notice))};

  PetscFunctionBegin;
  PetscCall(SendQueueReceive(queue, from, notice));
  if ((*notice)->stopped) PetscFunctionReturn(PETSC_SUCCESS);
  parcel.bytes = (char *)*notice;
  Panel *panel = (*notice)->panel = Pass(&parcel, NULL, PanelBytes((const Panel *)(parcel.bytes + parcel.used)));
  if (sides == 2) panel->second = Pass(&parcel, NULL, SideBytes(panel->pivots, panel->dense_rows));
  const PetscInt *origins = Pass(&parcel, NULL, (size_t)panel->width * sizeof(PetscInt));
  for (PetscInt i = 0; i < panel->width; i++)
    front->origin[FrontSlot(front->fronts, front->f, panel->start + i)] = origins[i];
  if (panel->tile_count) panel->tiles = Pass(&parcel, NULL, (size_t)(sides * panel->tile_count) * sizeof(Tile));
  for (PetscInt k = 0; k < sides * panel->tile_count; k++)
    panel->tiles[k].values = Pass(&parcel, NULL, TileBytes(panel, &panel->tiles[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
