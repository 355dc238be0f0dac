/* Curves on a logarithmic scale, as SVG. */
#include "picture.h"
#include "output.h"
#include <math.h>

/* The picture, and the edges of the plot within it. */
enum {
  WIDTH  = 500,
  HEIGHT = 300,
  LEFT   = 52,
  RIGHT  = WIDTH - 28,
  TOP    = 10,
  BOTTOM = HEIGHT - 42
};

#define HIGHEST 1e300 /* where larger values and NaN are drawn, so that the axis stays finite */

typedef struct {
  double low, high, step;
} Axis;

void CurveSet(Curve *curve, const char *label, const PetscScalar *values, size_t count)
{
  const size_t run = count / (MOST_POINTS - 1) + 1;

  curve->label = label;
  curve->count = 0;
  for (size_t first = 0, end; first < count; first = end) {
    double largest = 0;

    end = first + 1 == count ? count : PetscMin(first + run, count - 1);
    for (size_t k = first; k < end; k++) {
      const double size = (double)PetscAbsScalar(values[k]);

      largest = fmax(largest, size < HIGHEST ? size : HIGHEST);
    }
    curve->x[curve->count]   = (double)first;
    curve->y[curve->count++] = log10(largest > 0 ? largest : (double)PETSC_MACHINE_EPSILON);
  }
}

/* Widens a range to multiples of a step of 1, 2 or 5 times a power of ten, which cuts it into a few parts. */
static Axis RoundAxis(double low, double high)
{
  const double least = fmax((high - low) / 6, 1), power = pow(10, floor(log10(least)));
  const double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);

  low = step * floor(low / step);
  return (Axis){low, fmax(step * ceil(high / step), low + step), step};
}

static double Place(Axis axis, double value, double from, double to)
{
  return from + (to - from) * (value - axis.low) / (axis.high - axis.low);
}

static void WriteAxes(FILE *file, Axis x, Axis y, const char *xLabel)
{
  for (long k = 0; k <= lround((y.high - y.low) / y.step); k++) {
    const double exponent = y.low + (double)k * y.step, height = Place(y, exponent, BOTTOM, TOP);

    (void)fprintf(file, "<path class=\"grid\" d=\"M%d %.1fH%d\"/><text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">", LEFT,
                  height, RIGHT, LEFT - 6, height + 4);
    (void)fprintf(file, exponent == 0 ? "1</text>\n" : "1e%.0f</text>\n", exponent);
  }
  for (long k = 0; k <= (long)(x.high / x.step); k++) {
    const double value = (double)k * x.step;

    (void)fprintf(file, "<text x=\"%.1f\" y=\"%d\">%.0f</text>\n", Place(x, value, LEFT, RIGHT), BOTTOM + 18, value);
  }
  (void)fprintf(file, "<text x=\"%d\" y=\"%d\">%s</text>\n", (LEFT + RIGHT) / 2, HEIGHT - 6, xLabel);
}

const char *Colour(int k)
{
  static const char *const colours[COLOURS] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                               "#e69f00", "#56b4e9", "#333"};

  return colours[k % COLOURS];
}

/* Each colour, and then the same dashed. */
static void WriteStroke(FILE *file, int k)
{
  (void)fprintf(file, "<path class=\"curve\" stroke=\"%s\"%s d=\"M", Colour(k),
                k / COLOURS % 2 ? " stroke-dasharray=\"5 5\"" : "");
}

void ChartWrite(FILE *file, const Curve *const curves[], int count, double xLimit, const char *xLabel,
                const char *description)
{
  double last = 0, lowest = 0, highest = 0;
  Axis   x, y;

  for (int c = 0; c < count; c++) {
    for (int k = 0; k < curves[c]->count && curves[c]->x[k] <= xLimit; k++) {
      last    = fmax(last, curves[c]->x[k]);
      lowest  = fmin(lowest, curves[c]->y[k]);
      highest = fmax(highest, curves[c]->y[k]);
    }
  }
  x      = RoundAxis(0, last);
  x.high = fmax(last, 1);
  y      = RoundAxis(lowest + 1e-6, highest - 1e-6);
  (void)fprintf(file, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\" text-anchor=\"middle\">\n", WIDTH,
                HEIGHT, description);
  WriteAxes(file, x, y, xLabel);
  for (int c = 0; c < count; c++) {
    WriteStroke(file, c);
    for (int k = 0; k < curves[c]->count && curves[c]->x[k] <= xLimit; k++)
      (void)fprintf(file, "%.1f,%.1f ", Place(x, curves[c]->x[k], LEFT, RIGHT), Place(y, curves[c]->y[k], BOTTOM, TOP));
    (void)fputs("h0\"/>\n", file); /* so that a single point shows */
  }
  (void)fputs("</svg>\n<p class=\"legend\">", file);
  for (int c = 0; c < count; c++) {
    (void)fputs("<span><svg viewBox=\"0 0 24 8\">", file);
    WriteStroke(file, c);
    (void)fputs("1 4H23\"/></svg> ", file);
    WriteHtmlText(file, curves[c]->label);
    (void)fputs("</span>\n", file);
  }
  (void)fputs("</p>\n", file);
}
