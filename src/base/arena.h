/* Many small arrays that are freed together, cut from a few large ones. */
#pragma once

#include "base/memory.h"

/* A zeroed struct is empty. */
typedef struct {
  void  *last; /* each chunk begins with a pointer to the one before */
  char  *free;
  size_t room;
  size_t bytes;  /* in all chunks */
  size_t growth; /* the least size of a further chunk */
} Arena;

enum {
  ARENA_ALIGNMENT = sizeof(PetscReal) > 8 ? 16 : 8
};

static inline size_t ArenaRound(size_t bytes)
{
  return (bytes + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT;
}

/* Starts a chunk with room for so many bytes. */
static inline PetscErrorCode ArenaGrow(Arena *arena, size_t bytes)
{
  char *chunk;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(ARENA_ALIGNMENT + bytes, &chunk));
  memcpy(chunk, &arena->last, sizeof(arena->last));
  *arena = (Arena){.last   = chunk,
                   .free   = chunk + ARENA_ALIGNMENT,
                   .room   = bytes,
                   .bytes  = arena->bytes + bytes,
                   .growth = arena->growth};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `array` is the address of a pointer. */
static inline PetscErrorCode ArenaTake(Arena *arena, size_t bytes, void *array)
{
  PetscFunctionBegin;
  bytes = ArenaRound(bytes);
  if (bytes > arena->room) PetscCall(ArenaGrow(arena, PetscMax(bytes, arena->growth)));
  memcpy(array, &arena->free, sizeof(arena->free));
  if (bytes) arena->free += bytes;
  arena->room -= bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the chunks of another, behind its own. */
static inline void ArenaMerge(Arena *arena, Arena *other)
{
  void *link = &arena->last, *chunk;

  for (memcpy(&chunk, link, sizeof(chunk)); chunk; memcpy(&chunk, link, sizeof(chunk))) link = chunk;
  memcpy(link, &other->last, sizeof(other->last));
  arena->bytes += other->bytes;
  *other = (Arena){0};
}

static inline PetscErrorCode ArenaDestroy(Arena *arena)
{
  PetscFunctionBegin;
  for (void *chunk = arena->last, *before; chunk; chunk = before) {
    memcpy(&before, chunk, sizeof(before));
    PetscCall(PetscFree(chunk));
  }
  *arena = (Arena){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
