#include <fmt/core.h>

#include <memory>
#include <thread>

#include "base/error.h"
#include "base/process/stop_signal.h"
#include "classifier/fio.h"
#include "classifier/fio_report.h"
#include "cli/core/command.h"
#include "cli/plan/classify_report.h"
#include "setup/classify_cluster.h"

namespace bacos::cli {
namespace {

struct ClassifyArguments {
  std::vector<Path> reports;
  std::vector<Path> folders;
  std::vector<double> vendor_iops;
  std::vector<std::string> classes;
  bool identical = false;
  std::optional<std::int64_t> size_mib;
  std::optional<double> seconds;
  std::optional<int> queue_depth;
  std::optional<Path> config;
  setup::ClassifyRequest cluster;

  std::size_t figure_count() const { return reports.size() + folders.size() + vendor_iops.size(); }

  classifier::FioOptions fio(const classifier::FioOptions& defaults) const {
    const classifier::FioOptions options{.size_mib = size_mib.value_or(defaults.size_mib),
                                         .seconds = seconds.value_or(defaults.seconds),
                                         .queue_depth = queue_depth.value_or(defaults.queue_depth)};
    classifier::validate(options);
    return options;
  }
};

struct NamedFigures {
  std::vector<std::string> names;
  std::vector<classifier::Measurement> measurements;

  void add(std::string name, classifier::Measurement measurement) {
    names.push_back(std::move(name));
    measurements.push_back(std::move(measurement));
  }
};

// fio has a process group of its own, so Ctrl-C would otherwise leave it running.
classifier::Measurement measure_until_interrupted(const Path& folder,
                                                  const classifier::FioOptions& fio) {
  const StopSignal signal;
  std::stop_source interruption;
  const std::jthread watcher([&](const std::stop_token& finished) {
    while (!finished.stop_requested()) {
      if (StopSignal::received()) interruption.request_stop();
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  });
  return classifier::measure_folder(folder, fio, interruption.get_token());
}

// The slow ones come last, so that a mistake in the others shows at once.
NamedFigures gather_figures(const ClassifyArguments& arguments, const classifier::FioOptions& fio) {
  NamedFigures figures;
  for (const Path& file : arguments.reports)
    figures.add(file, classifier::load_fio_report(file, print_warning));
  for (const double iops : arguments.vendor_iops) {
    figures.add(fmt::format("{} IOPS", iops), classifier::vendor_figure(iops));
  }
  for (const Path& folder : arguments.folders) classifier::require_measurable(folder, fio);
  if (arguments.folders.empty()) return figures;
  ProgressBar bar(fmt::format("Measuring, for {:g} s a disk", 4 * fio.seconds));
  const auto total = static_cast<double>(arguments.folders.size());
  double done = 0;
  for (const Path& folder : arguments.folders) {
    bar.update(done++, total, folder.string());
    figures.add(folder, measure_until_interrupted(folder, fio));
  }
  bar.update(total, total);
  return figures;
}

int classify_figures(const Output& output, const ClassifyArguments& arguments,
                     std::vector<classifier::DeviceClass> classes) {
  const setup::ClassifyRequest& cluster = arguments.cluster;
  if (!cluster.searches.empty() || cluster.only_missing || cluster.only_show) {
    throw InputError("--device, --missing and --show need --config");
  }
  if (arguments.figure_count() == 0) {
    throw InputError("nothing to classify: give fio reports, --path, --iops or --config");
  }
  auto [names, measurements] = gather_figures(arguments, arguments.fio({}));
  if (arguments.identical) {
    for (classifier::Measurement& measured : measurements) measured.model = "identical";
  }
  return report_classes(output,
                        classifier::classify(names, std::move(measurements), std::move(classes)));
}

int run_classify(const Output& output, const ClassifyArguments& arguments) {
  std::vector<classifier::DeviceClass> classes;
  for (const std::string& text : arguments.classes)
    classes.push_back(classifier::parse_class(text));
  classes = classifier::sorted_classes(classes);
  if (!arguments.config) return classify_figures(output, arguments, classes);

  daemon::Config config = daemon::load_config(*arguments.config);
  config.classify.fio = arguments.fio(config.classify.fio);
  if (!classes.empty()) config.classify.classes = classes;
  setup::ClassifyRequest request = arguments.cluster;
  if (arguments.figure_count() > 0) {
    if (arguments.figure_count() > 1 || request.searches.empty() || request.only_show) {
      throw InputError("with --config, give one figure, and the --device that it is stored for");
    }
    request.figure = gather_figures(arguments, config.classify.fio).measurements.front();
  }
  std::optional<ProgressBar> bar;
  const auto show_progress = [&](std::size_t done, std::size_t total) {
    if (!bar) bar.emplace("Measuring disks");
    bar->update(static_cast<double>(done), static_cast<double>(total));
  };
  const classifier::Classification found = setup::classify_cluster(config, request, show_progress);
  bar.reset();
  return report_classes(output, found);
}

void add_classify_commands(Command& root) {
  auto given = std::make_shared<ClassifyArguments>();
  Command classify = root.subcommand("classify", "Measure disks and sort them into classes");
  classify.option("REPORTS", given->reports, "Saved output of fio --output-format=json");
  classify.option("--path", given->folders, "Run fio on a scratch file in this folder")
      .value_name("DIR");
  classify.option("--iops", given->vendor_iops, "A vendor's figure").value_name("N");
  classify.option("--class", given->classes, "A class; by default they are found from the gaps")
      .value_name("NAME=MIN_IOPS");
  classify.flag("--identical", given->identical, "The disks are of one model: flag outliers");
  classify.option("--size-mib", given->size_mib, "The scratch file's size (1024)");
  classify.option("--seconds", given->seconds, "For each of reads, writes and the mix (20)");
  classify.option("--queue-depth", given->queue_depth, "Requests that fio keeps in flight (8)");
  classify.option("--config", given->config, "Measure the rings' disks and store the results")
      .value_name("FILE");
  classify
      .option("--device", given->cluster.searches, "Only these, as swift-ring-builder names them")
      .value_name("SEARCH");
  classify.flag("--missing", given->cluster.only_missing, "Only disks without a believed figure");
  classify.flag("--show", given->cluster.only_show, "Print the stored figures; measure nothing");
  classify.example("bacos classify --path /srv/node/sda --path /srv/node/sdb");
  classify.example("bacos classify --class hdd=0 --class ssd=2000 sda.json sdb.json");
  classify.example("bacos classify --config /etc/bacos/bacos.toml");
  classify.example("bacos classify --config /etc/bacos/bacos.toml --device /sdb --iops 150");
  classify.action([given](const Output& output) { return run_classify(output, *given); });
}

const Registration kClassifyCommands(add_classify_commands);

}  // namespace
}  // namespace bacos::cli
