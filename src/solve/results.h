/* The results as text (summary.c), as JSON (json.c) and as a web page (report.c). All but the page are for rank 0 alone. */
#pragma once

#include "trial.h"

enum {
  MOST_FACTS = 10,
  COLUMNS    = 8
};

typedef struct {
  const char *label;
  char        text[PETSC_MAX_PATH_LEN + 256];
} Fact;

typedef char Cell[600];

extern const char *const ColumnTitles[COLUMNS];

/* The words that the text and the page share. The first returns the number of facts. */
int  DescribeSystem(const System *, Fact facts[MOST_FACTS]);
void DescribeTrial(const Trial *, Cell cells[COLUMNS]);

void PrintSystem(const System *);
void PrintTrial(const Trial *);
void PrintTableHead(void);
void PrintTableRow(const Trial *);
void PrintBest(const Trial *best);

void PrintJson(const System *, const Trial trials[], PetscInt count);
void PrintJsonError(const char *message);

/* Collective. */
PetscErrorCode WriteReport(const char *path, const System *, const Trial trials[], PetscInt count);
