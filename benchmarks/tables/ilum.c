/* Saad and Zhang's tables 2, 3, 5 and 7: steps of FGMRES(10) with ILUM, for ten diagonal thresholds, and with ILUT. */
#include "driver.h"

enum {
  THRESHOLDS = 10,
  X          = NOT_SOLVED
};

typedef struct {
  const char *label, *files;
  PetscInt    steps[THRESHOLDS + 1];
  /* Where the paper departs from its usual parameters: */
  double droptol; /* of the reduction */
  int    lfil;    /* of ILUT */
} Line;

static const Line table2[] = {
  {"EX01", "ex1 fidap001", .steps = {3, 4, 3, 3, 3, 3, 3, 3, 3, 3, 9}},
  {"EX04", "ex4 fidap004", .steps = {11, 4, 4, 21, X, X, X, X, X, X, X}},
  {"EX12", "ex12 fidap012", .steps = {45, 45, 45, X, X, X, X, X, X, X, X}},
  {"EX20", "ex20 fidap020", .steps = {X, X, X, 5, 6, 6, 7, X, X, X, X}},
  {"EX21", "ex21 fidap021", .steps = {X, X, 30, 50, 21, 29, X, X, X, 98, X}},
  {"EX22", "ex22 fidap022", .steps = {3, 4, 7, 7, 7, 11, X, 19, 19, X, 22}},
  {"EX23", "ex23 fidap023", .steps = {X, X, X, X, X, X, X, X, X, X, X}},
  {"EX24", "ex24 fidap024", .steps = {6, X, X, X, X, X, X, X, X, X, X}},
  {"EX25", "ex25 fidap025", .steps = {X, X, X, 10, X, 7, X, X, X, X, X}},
  {"EX26", "ex26 fidap026", .steps = {X, X, X, 62, X, X, X, X, X, X, X}},
  {"EX27", "ex27 fidap027", .steps = {X, X, 8, 4, X, 3, 20, X, X, X, X}},
  {"EX28", "ex28 fidap028", .steps = {9, 8, X, X, X, X, X, X, X, X, X}},
  {"EX29", "ex29 fidap029", .steps = {2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3}},
  {"EX31", "ex31 fidap031", .steps = {4, 4, 12, 16, 16, 16, 16, 16, 14, X, 31}},
  {"EX32", "ex32 fidap032", .steps = {4, 4, 5, 6, 6, 6, 6, 6, 6, X, 41}},
  {"EX36", "ex36 fidap036", .steps = {4, 4, 4, X, X, X, X, X, X, X, X}},
  {"EX37", "ex37 fidap037", .steps = {11, 10, 10, 10, 10, 9, 9, 10, 11, 11, 5}},
  {0},
};

static const Line table3[] = {
  {"EX01", "ex1 fidap001", .steps = {3, 4, 3, 3, 3, 3, 3, 3, 3, 3, 9}},
  {"EX04", "ex4 fidap004", .steps = {11, 4, 4, X, X, X, X, X, X, X, X}},
  {"EX12", "ex12 fidap012", .steps = {50, 40, 47, X, X, X, X, X, X, X, X}},
  {"EX20", "ex20 fidap020", .steps = {X, X, X, 6, 5, 5, 7, X, X, 90, X}},
  {"EX21", "ex21 fidap021", .steps = {X, X, X, X, 56, X, 43, X, X, X, X}},
  {"EX22", "ex22 fidap022", .steps = {3, 4, 4, 18, X, X, X, X, X, X, 22}},
  {"EX23", "ex23 fidap023", .steps = {X, X, X, X, X, X, X, X, X, 19, X}},
  {"EX24", "ex24 fidap024", .steps = {6, X, X, X, X, X, X, X, X, X, X}},
  {"EX25", "ex25 fidap025", .steps = {X, X, X, X, 5, 7, X, X, X, X, X}},
  {"EX26", "ex26 fidap026", .steps = {X, X, X, 16, X, X, X, X, X, X, X}},
  {"EX27", "ex27 fidap027", .steps = {X, X, 8, 4, 3, 4, 90, X, X, X, X}},
  {"EX28", "ex28 fidap028", .steps = {30, 17, X, X, X, X, X, X, X, X, X}},
  {"EX29", "ex29 fidap029", .steps = {2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3}},
  {"EX31", "ex31 fidap031", .steps = {4, 3, 4, 4, X, X, X, X, X, X, 31}},
  {"EX32", "ex32 fidap032", .steps = {4, 4, 4, X, X, X, X, X, X, X, 41}},
  {"EX36", "ex36 fidap036", .steps = {4, 4, 4, X, X, X, X, X, X, X, X}},
  {"EX37", "ex37 fidap037", .steps = {11, 10, 10, 10, 10, 9, 9, 10, 11, 11, 5}},
  {0},
};

static const Line table5[] = {
  {"RAEFSKY1", "raefsky1", .steps = {7, 7, 7, 7, 7, 7, 7, 7, 7, 7, X}},
  {"RAEFSKY2", "raefsky2", .steps = {10, 10, 10, 10, 10, 10, 10, 10, 10, 10, X}},
  {"RAEFSKY3", "raefsky3", .steps = {X, 4, 4, X, 5, X, X, 6, 5, 5, 19}, .lfil = 30},
  {"RAEFSKY5", "raefsky5", .steps = {2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3}},
  {"RAEFSKY6", "raefsky6", .steps = {2, 2, 2, 3, 3, 3, 3, 2, 3, 2, 3}},
  {"VENKAT01", "venkat01", .steps = {NOT_RUN, NOT_RUN, NOT_RUN, 3, 3, 4, 4, 4, 4, 3, 10}},
  {"VENKAT25", "venkat25", .steps = {NOT_RUN, NOT_RUN, NOT_RUN, 12, 16, 17, 16, 16, 16, 16, 93}, .droptol = 1e-2},
  {"VENKAT50", "venkat50", .steps = {NOT_RUN, NOT_RUN, NOT_RUN, 19, 36, 40, 34, 33, 34, 34, X}, .droptol = 1e-2},
  {0},
};

static const Line table7[] = {
  {"ADD20", "add20", .steps = {4, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4}},
  {"FS7602", "fs_760_2", .steps = {5, 7, 6, 7, 29, 17, 17, 17, 17, 17, X}},
  {"ORSIRR1", "orsirr_1", .steps = {4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 6}},
  {"ORSIRR2", "orsirr_2", .steps = {4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 6}},
  {"ORSREG1", "orsreg_1", .steps = {3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4}},
  {"PDE9511", "pde9511", .steps = {3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 5}},
  {"PORES2", "pores_2", .steps = {20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 38}},
  {"SAYLR4", "saylr4", .steps = {8, 8, 8, 8, 8, 8, 8, 8, 8, 8, X}},
  {"WATT1", "watt_1 watt__1", .steps = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2}},
  {"WATT2", "watt_2 watt__2", .steps = {1, 1, 1, 1, 1, 1, 1, 1, 42, 42, 25}},
  {0},
};

#define OUTER "-ksp_type fgmres -ksp_gmres_restart 10 -ksp_rtol 1e-7 -ksp_max_it 100 "
/* Plain ILUT(1e-4, %d) under the prefix p. */
#define ILUT(p) \
  "-" p "pc_type ilutp -" p "pc_ilutp_published 0 -" p "pc_ilutp_scaling none -" p "pc_ilutp_matching off -" p \
  "pc_ilutp_ordering natural -" p "pc_ilutp_permtol 0 " \
  "-" p "pc_ilutp_diagonal_shift 0 -" p "pc_ilutp_droptol 1e-4 -" p "pc_ilutp_lfil %d "
#define ILUM \
  "-pc_type ilum -pc_ilum_published -pc_ilum_shift_type inblocks -pc_ilum_droptol %g -pc_ilum_selection %s " \
  "-pc_ilum_diagonal_threshold %g " \
  "-ilum_coarse_ksp_type fgmres -ilum_coarse_ksp_gmres_restart 10 -ilum_coarse_ksp_rtol 1e-2 -ilum_coarse_ksp_max_it " \
  "10 " ILUT("ilum_coarse_")

static PetscErrorCode PrintTable(const char *title, const Line *lines, const char *selection)
{
  static const double thresholds[THRESHOLDS] = {1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-16, 0};

  PetscFunctionBeginUser;
  PetscCall(TableBegin(title, "Threshold | 1 | 1e-1 | 1e-2 | 1e-3 | 1e-4 | 1e-5 | 1e-6 | 1e-7 | 1e-16 | 0 | ILUT"));
  for (const Line *line = lines; line->label; line++) {
    const int lfil = line->lfil ? line->lfil : 20;
    Mat       A;
    KSP       ksp;

    PetscCall(PaperMatrixLoad(line->files, &A));
    if (!A) continue;
    PetscCall(TableRowBegin("%s", line->label));
    for (int k = 0; k <= THRESHOLDS; k++) {
      if (k < THRESHOLDS)
        PetscCall(KSPCreateWithOptions(A, &ksp, OUTER ILUM, line->droptol > 0 ? line->droptol : 1e-4, selection,
                                       thresholds[k], lfil));
      else PetscCall(KSPCreateWithOptions(A, &ksp, OUTER ILUT(""), lfil));
      PetscCall(TableSolve(&ksp, SYSTEM_ONES_RANDOM_GUESS, line->steps[k]));
    }
    PetscCall(TableRowEnd());
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTables(void)
{
  PetscFunctionBeginUser;
  PetscCall(PrintTable("Table 2: FIDAP matrices, greedy sets", table2, "greedy"));
  PetscCall(PrintTable("Table 3: FIDAP matrices, sets by increasing degree", table3, "degree"));
  PetscCall(PrintTable("Table 5: Simon matrices", table5, "greedy"));
  PetscCall(PrintTable("Table 7: Harwell-Boeing matrices", table7, "greedy"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, PrintTables);
}
