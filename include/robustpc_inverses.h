/* Part of robustpc.h. */
#pragma once

/* ---- mrspai: approximate inverse by minimal residual steps ---- */

typedef enum {
  ROBUSTPC_MRSPAI_INNER_MR,
  ROBUSTPC_MRSPAI_INNER_GMRES
} RobustPCMRSPAIInner;

typedef enum {
  ROBUSTPC_MRSPAI_DROPPING_SOLUTION, /* the smallest entries of a column */
  ROBUSTPC_MRSPAI_DROPPING_RESIDUAL, /* those whose loss raises its residual least */
  ROBUSTPC_MRSPAI_DROPPING_DIRECTION /* in the search direction: a column gains one entry a step, and its residual never rises */
} RobustPCMRSPAIDropping;
