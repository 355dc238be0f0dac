/* What the block types share: their options, the user's blocks, and the KSPs of the diagonal blocks. */
#pragma once

#include "methods/block/blocks.h"
#include "pc/type.h"

/* Lines for the option table of a type whose parameters begin with a Blocking. */
/* clang-format off */
#define BLOCKING_OPTIONS \
  {"blocks", "Where the blocks come from: the matrix's block sizes, rows of equal pattern, or the graph's level sets", \
   "RobustPCSetBlocks", \
   ENUM_IN(Blocking, blocks, RobustPCBlockSources)}, \
  {"block_size", "Blocks of this many consecutive unknowns; 0 for none. Larger blocks are more robust and cost more", \
   "RobustPCSetBlockSize", \
   INT_IN(Blocking, block_size, 0, UNBOUNDED)}, \
  {"svd_threshold", "Raise the singular values of a dense pivot block to this share of the largest: more stable, " \
   "less accurate", \
   "RobustPCSetSVDThreshold", \
   REAL_IN(Blocking, svd.threshold, 0, 1)}, \
  {"svd_floor", "A constant added to that threshold", "RobustPCSetSVDFloor", REAL_IN(Blocking, svd.floor, 0, UNBOUNDED)}
#define BANDWIDTH_OPTION \
  {"bandwidth", "Cut each diagonal block to this many diagonals on either side before inverting it; -1 for all", \
   "RobustPCSetBandwidth", \
   INT_IN(Blocking, bandwidth, -1, UNBOUNDED)}
/* clang-format on */

/* For a type's `adjust`. `fallback` is the source of the blocks where neither the options nor the matrix give any. */
PetscErrorCode BlockingAdjust(PC pc, RobustPCBlockSource fallback, Settings *settings);
/* A type's `reset`. */
PetscErrorCode BlockingReset(PC pc);
