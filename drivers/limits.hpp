#pragma once

#include <cstddef>

/// Every bound on what a user may hand us. docs/scenarios.md states them.
namespace isoprobe::limits {

inline constexpr std::size_t file_bytes = 4U << 20U;
inline constexpr std::size_t setup_file_bytes = 64U << 20U;
inline constexpr std::size_t result_file_bytes = 256U << 20U;
inline constexpr std::size_t nesting = 32;
inline constexpr std::size_t yaml_nodes = 200'000;
inline constexpr std::size_t yaml_bytes = 16U << 20U;  ///< With aliases expanded.
inline constexpr std::size_t sessions = 64;
inline constexpr std::size_t steps = 2'000;
inline constexpr std::size_t programs = 6;
inline constexpr std::size_t lanes = 10;  ///< Statements that one program has under way at once.
inline constexpr std::size_t http_header_bytes = 256U << 10U;
inline constexpr std::size_t compared_bytes = 16U << 20U;  ///< Of an HTTP body, of printed output, or of effects.
inline constexpr std::size_t message_bytes = 64U << 20U;   ///< From a program to the proxy.
inline constexpr std::size_t reply_rows = 100'000;
inline constexpr std::size_t reply_bytes = 64U << 20U;

}  // namespace isoprobe::limits
