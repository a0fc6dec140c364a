#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "formats/latency/latency_table.h"

namespace interpol {
namespace {

struct City {
  const char* name;
  double latitude;
  double longitude;
};

constexpr std::array<City, 16> kCities{{{"Washington", 38.9, -77.0},
                                        {"Frankfurt", 50.1, 8.7},
                                        {"Singapore", 1.3, 103.8},
                                        {"Sao Paulo", -23.6, -46.6},
                                        {"Tokyo", 35.7, 139.7},
                                        {"San Francisco", 37.8, -122.4},
                                        {"Sydney", -33.9, 151.2},
                                        {"Mumbai", 19.1, 72.9},
                                        {"London", 51.5, -0.1},
                                        {"Cape Town", -33.9, 18.4},
                                        {"Seoul", 37.6, 127.0},
                                        {"Montreal", 45.5, -73.6},
                                        {"Dubai", 25.2, 55.3},
                                        {"Stockholm", 59.3, 18.1},
                                        {"Hong Kong", 22.3, 114.2},
                                        {"Portland", 45.5, -122.7}}};

constexpr double kEarthRadiusKm = 6371;
constexpr double kFibreKmPerMs = 200;
// Cables follow coasts and pass through exchanges.
constexpr double kDetour = 1.7;
constexpr double kWithinCityMs = 2;

double great_circle_km(const City& one, const City& other) {
  constexpr double kRadian = std::numbers::pi / 180;
  const double cosine = std::sin(one.latitude * kRadian) * std::sin(other.latitude * kRadian) +
                        std::cos(one.latitude * kRadian) * std::cos(other.latitude * kRadian) *
                            std::cos((one.longitude - other.longitude) * kRadian);
  return kEarthRadiusKm * std::acos(std::min(cosine, 1.0));
}

}  // namespace

LatencyTable world_latency_table() {
  LatencyTable table;
  for (const City& from : kCities) {
    table.regions.emplace_back(from.name);
    std::vector<double>& row = table.round_trips_ms.emplace_back();
    // Whole milliseconds, since libraries differ in the last bit of these functions.
    for (const City& to : kCities)
      row.push_back(kWithinCityMs +
                    std::round(2 * kDetour * great_circle_km(from, to) / kFibreKmPerMs));
  }
  return table;
}

}  // namespace interpol
