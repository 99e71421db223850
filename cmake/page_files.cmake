# Embeds the HTML report's markup, style and script in generated/page_files.hpp.
set(page_folder "${PROJECT_SOURCE_DIR}/runner/report/html")
set(page_script "")
foreach(name dom.js graph.js run.js page.js)
  file(READ "${page_folder}/${name}" text)
  string(APPEND page_script "${text}\n")
endforeach()
file(READ "${page_folder}/page.html" page_markup)
file(READ "${page_folder}/page.css" page_style)
file(GLOB page_files "${page_folder}/*")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_files})
file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/generated/page_files.hpp" @ONLY CONTENT [[#pragma once

namespace isoprobe {
inline constexpr const char* page_markup = R"page(@page_markup@)page";
inline constexpr const char* page_style = R"page(@page_style@)page";
inline constexpr const char* page_script = R"page(@page_script@)page";
}
]])
