/* What the ranks that share a front send each other. */
#include "methods/frontal/elimination.h"

static Guest GuestOf(const OpenFront *front, PetscInt slot)
{
  return (Guest){RowSizeOf(front->input, front->fronts, slot), NameOf(front->fronts, slot)};
}

/* Gives a row of another rank a slot. */
static PetscErrorCode Admit(Elimination *e, Guest guest, PetscInt *slot)
{
  Fronts *fronts = e->front.fronts;

  PetscFunctionBegin;
  if (fronts->guests == e->guest_room) {
    e->guest_room = 2 * e->guest_room + dense_strip;
    PetscCall(ArrayResize(e->guest_room, &fronts->guest));
    PetscCall(ArrayResize(fronts->tree->n + e->guest_room, &e->front.place));
    PetscCall(ArrayResize(fronts->tree->n + e->guest_room, &e->front.origin));
  }
  fronts->guest[fronts->guests] = guest;
  *slot                         = fronts->tree->n + fronts->guests++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdmitOrigin(Elimination *e, Guest origin, PetscInt slot)
{
  PetscInt admitted = 0;

  PetscFunctionBegin;
  PetscCall(Admit(e, origin, &admitted));
  e->front.origin[slot] = admitted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the master of a front tells the ranks that lack its record. */
typedef struct {
  PetscInt fully_summed, eliminated;
  struct {
    Guest slot, origin;
  } left[];
} Record;

static PetscErrorCode SendRecord(const OpenFront *front, SendQueue *queue, PetscInt c, RankRange around)
{
  const Fronts  *fronts     = front->fronts;
  const PetscInt eliminated = fronts->front[c].eliminated, left = eliminated < 0 ? 0 : LeftOver(fronts, c);

  PetscFunctionBegin;
  for (PetscMPIInt r = around.first; r < around.first + around.size; r++) {
    Record      *record;
    const size_t bytes = sizeof(Record) + (size_t)left * sizeof(*record->left);

    if (RankRangeHas(fronts->mapping.group[c], r)) continue;
    PetscCall(PetscCalloc(bytes, &record));
    *record = (Record){FullySummed(fronts, c), eliminated};
    for (PetscInt i = 0; i < left; i++) {
      record->left[i].slot   = GuestOf(front, FrontSlot(fronts, c, eliminated + i));
      record->left[i].origin = GuestOf(front, front->origin[FrontSlot(fronts, c, eliminated + i)]);
    }
    PetscCall(SendQueuePush(queue, r, bytes, record, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank may lack the front's own slots too, and then counts them as delayed. Only the rows that are left over get
   slots. */
static PetscErrorCode ReceiveRecord(Elimination *e, SendQueue *queue, PetscInt c)
{
  const Fronts  *fronts = e->front.fronts;
  FactoredFront *front  = &fronts->front[c];
  Record        *record;

  PetscFunctionBegin;
  PetscCall(SendQueueReceive(queue, fronts->mapping.group[c].first, &record));
  *front =
    (FactoredFront){.delayed = record->fully_summed - fronts->tree->front[c].pivots, .eliminated = record->eliminated};
  PetscCall(ArenaTake(&e->worker.arena, (size_t)front->delayed * sizeof(PetscInt), &front->delayed_slots));
  for (PetscInt row = front->eliminated; row >= 0 && row < record->fully_summed; row++) {
    if (row < front->delayed)
      PetscCall(Admit(e, record->left[row - front->eliminated].slot, &front->delayed_slots[row]));
    PetscCall(AdmitOrigin(e, record->left[row - front->eliminated].origin, FrontSlot(fronts, c, row)));
  }
  PetscCall(PetscFree(record));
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

/* Goes through the parts of a notice as it travels: itself, the panel, the origins of the rows that it leaves, the
   tiles, and their values. */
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
  Guest *origins = Pass(parcel, NULL, (size_t)(panel->width - panel->pivots) * sizeof(Guest));
  for (PetscInt i = panel->pivots; origins && i < panel->width; i++)
    origins[i - panel->pivots] = GuestOf(front, front->origin[FrontSlot(front->fronts, front->f, panel->start + i)]);
  Pass(parcel, panel->tiles, (size_t)(sides * panel->tile_count) * sizeof(Tile));
  for (PetscInt k = 0; k < sides * panel->tile_count; k++)
    Pass(parcel, panel->tiles[k].values, TileBytes(panel, &panel->tiles[k]));
}

/* Passes a parcel on down the tree of its group, in which this rank is the k-th, and takes it over. */
static PetscErrorCode Relay(SendQueue *queue, RankRange group, PetscMPIInt k, Parcel parcel)
{
  PetscFunctionBegin;
  for (PetscMPIInt step = FirstStep(k); k + step < group.size; step *= 2)
    PetscCall(SendQueuePush(queue, RankAfter(group, queue->team->rank, step), parcel.used, parcel.bytes,
                            Truth(k + 2 * step >= group.size)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NoticeSend(const OpenFront *front, SendQueue *queue, const Notice *notice)
{
  const RankRange group  = front->fronts->mapping.group[front->f];
  Parcel          parcel = {0};

  PetscFunctionBegin;
  if (group.size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  Pack(front, notice, &parcel);
  PetscCall(ArrayCreate(parcel.used, &parcel.bytes));
  parcel.used = 0;
  Pack(front, notice, &parcel);
  PetscCall(Relay(queue, group, 0, parcel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NoticeReceive(Elimination *e, SendQueue *queue, PetscMPIInt from, Notice **notice)
{
  const OpenFront  *front = &e->front;
  const RankRange   group = front->fronts->mapping.group[front->f];
  const PetscMPIInt rank = queue->team->rank, place = (rank - from + group.size) % group.size;
  const int         sides = SidesOf(front->fronts->symmetry);
  Parcel            copy = {0}, parcel = {.used = ArenaRound(sizeof(Notice))};

  PetscFunctionBegin;
  PetscCall(SendQueueReceive(queue, RankAfter(group, rank, -FirstStep(place) / 2), notice));
  if (place + FirstStep(place) < group.size) {
    PetscCall(ArrayCreate(copy.used = queue->received, &copy.bytes));
    memcpy(copy.bytes, *notice, copy.used);
    PetscCall(Relay(queue, group, place, copy));
  }
  if ((*notice)->stopped) PetscFunctionReturn(PETSC_SUCCESS);
  parcel.bytes = (char *)*notice;
  Panel *panel = (*notice)->panel = Pass(&parcel, NULL, PanelBytes((const Panel *)(parcel.bytes + parcel.used)));
  if (sides == 2) panel->second = Pass(&parcel, NULL, SideBytes(panel->pivots, panel->dense_rows));
  const Guest *origins = Pass(&parcel, NULL, (size_t)(panel->width - panel->pivots) * sizeof(Guest));
  for (PetscInt i = panel->pivots; i < panel->width; i++)
    PetscCall(AdmitOrigin(e, origins[i - panel->pivots], FrontSlot(front->fronts, front->f, panel->start + i)));
  if (panel->tile_count) panel->tiles = Pass(&parcel, NULL, (size_t)(sides * panel->tile_count) * sizeof(Tile));
  for (PetscInt k = 0; k < sides * panel->tile_count; k++)
    panel->tiles[k].values = Pass(&parcel, NULL, TileBytes(panel, &panel->tiles[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
