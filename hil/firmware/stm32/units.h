/* Two gyros, two magnetometers and four wheels, named as HORUS names them. */
#ifndef UNITS_H
#define UNITS_H

#include "flatsat_board.h"

#define UNIT_COUNT 8

extern const flatsat_unit units[UNIT_COUNT];

#endif
