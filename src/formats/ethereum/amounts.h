#pragma once

#include "field/integers.h"
#include "formats/ethereum/record.h"

namespace interpol {

/// Decimal ether as wei, exactly.
Integer parse_ether(std::string_view text);

struct Amount {
  Integer wei;
  /// It has a decimal point and no unit, so ether may have been meant.
  bool is_doubtful = false;
};

/// A transaction's value, from whichever column has it and in whichever unit.
Amount read_amount(const Record& record);

}  // namespace interpol
