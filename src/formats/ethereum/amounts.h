#pragma once

#include "field/integers.h"
#include "formats/ethereum/record.h"

namespace interpol {

/// Decimal ether as wei, exactly.
Integer parse_ether(std::string_view text);

/// A transaction's value in wei, from whichever column has it and in whichever unit.
Integer read_amount(const Record& record);

}  // namespace interpol
