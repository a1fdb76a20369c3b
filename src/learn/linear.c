#include "rbnsd/linear.h"

#include "rbnsd/text.h"

#include <lapacke.h>
#include <math.h>

double linear_solve(const double *matrix, const double *right, size_t size, double *solution)
{
    if (size == 0)
        return 1;
    double *copy = NEW(double, (2 * size + 3) * size);
    double *factors = copy + size * size;
    double *target = factors + size * size;
    double *row_scales = target + size;
    double *column_scales = row_scales + size;
    lapack_int *pivots = NEW(lapack_int, size);
    memcpy(copy, matrix, size * size * sizeof *copy);
    memcpy(target, right, size * sizeof *target);
    lapack_int n = (lapack_int)size;
    char scaled = 'N';
    double reciprocal = 0, forward_error = 0, backward_error = 0, growth = 0;
    lapack_int status = LAPACKE_dgesvx(LAPACK_ROW_MAJOR, 'E', 'N', n, 1, copy, n, factors, n, pivots, &scaled,
                                       row_scales, column_scales, target, 1, solution, 1, &reciprocal,
                                       &forward_error, &backward_error, &growth);
    free(copy);
    free(pivots);
    bool solved = status == 0;
    for (size_t i = 0; solved && i < size; i++)
        solved = isfinite(solution[i]);
    if (!solved)
        memset(solution, 0, size * sizeof *solution);
    return solved ? reciprocal : 0;
}
