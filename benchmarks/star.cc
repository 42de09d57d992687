// Sensors that send to one sink over ns-3's lr-wpan, with unslotted CSMA-CA and ACKs.
//
//   star SENSORS PACKETS_PER_S HIDDEN SECONDS SEED PAYLOAD_BYTES LOSS_DB
//
// It prints one JSON object. `cpu_s` leaves out loading the libraries and building the network.

#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/lr-wpan-csmaca.h>
#include <ns3/lr-wpan-net-device.h>
#include <ns3/node.h>
#include <ns3/packet.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/random-variable-stream.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/single-model-spectrum-channel.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <unordered_map>
#include <vector>

using namespace ns3;

namespace {

constexpr uint16_t PAN = 1;
constexpr double NO_PATH_DB = 1000;

std::unordered_map<uint64_t, Time> births;  // of packets that have not arrived, by their id
long generated, delivered, never_clear;
Time total_delay;

Mac16Address address_of(int node) {
  const uint8_t bytes[] = {uint8_t(node >> 8), uint8_t(node)};
  Mac16Address address;
  address.CopyFrom(bytes);
  return address;
}

// This MAC passes duplicates up, so only a packet's first arrival counts.
void on_arrival(McpsDataIndicationParams, Ptr<Packet> packet) {
  if (auto birth = births.extract(packet->GetUid())) {
    delivered++;
    total_delay += Simulator::Now() - birth.mapped();
  }
}

void on_outcome(McpsDataConfirmParams outcome) {
  never_clear += outcome.m_status == IEEE_802_15_4_CHANNEL_ACCESS_FAILURE;
}

struct Sensor {
  Ptr<LrWpanMac> mac;
  Ptr<ExponentialRandomVariable> gap_s;
  uint32_t payload_bytes;

  void plan_packet() { Simulator::Schedule(Seconds(gap_s->GetValue()), &Sensor::send, this); }

  void send() {
    McpsDataRequestParams request;
    request.m_dstPanId = PAN;
    request.m_dstAddr = address_of(0);
    request.m_txOptions = TX_OPTION_ACK;
    auto packet = Create<Packet>(payload_bytes);
    births[packet->GetUid()] = Simulator::Now();
    generated++;
    mac->McpsDataRequest(request, packet);
    plan_packet();
  }
};

Ptr<LrWpanNetDevice> new_radio(int number, Ptr<SpectrumChannel> channel) {
  auto radio = CreateObject<LrWpanNetDevice>();
  radio->SetChannel(channel);
  CreateObject<Node>()->AddDevice(radio);
  radio->GetPhy()->SetMobility(CreateObject<ConstantPositionMobilityModel>());
  radio->GetCsmaCa()->SetUnSlottedCsmaCa();
  radio->GetCsmaCa()->SetMacMinBE(3);
  radio->GetCsmaCa()->SetMacMaxBE(5);
  radio->GetCsmaCa()->SetMacMaxCSMABackoffs(4);
  radio->GetMac()->SetMacMaxFrameRetries(3);
  radio->GetMac()->SetPanId(PAN);
  radio->GetMac()->SetShortAddress(address_of(number));
  radio->GetMac()->SetMcpsDataIndicationCallback(MakeCallback(on_arrival));
  radio->GetMac()->SetMcpsDataConfirmCallback(MakeCallback(on_outcome));
  return radio;
}

}  // namespace

int main(int count, char** words) {
  if (count != 8) {
    std::fputs("usage: star SENSORS PACKETS_PER_S HIDDEN SECONDS SEED PAYLOAD_BYTES LOSS_DB\n", stderr);
    return 2;
  }
  const int sensor_count = std::atoi(words[1]);
  const double rate = std::atof(words[2]);
  const bool hidden = std::atoi(words[3]);
  const double duration_s = std::atof(words[4]);
  RngSeedManager::SetRun(std::atoi(words[5]));
  const uint32_t payload_bytes = std::atoi(words[6]);
  const double loss_db = std::atof(words[7]);

  // Pairs at the default loss need no entry, which keeps ns-3's look-ups short.
  auto losses = CreateObject<MatrixPropagationLossModel>();
  losses->SetDefaultLoss(hidden ? NO_PATH_DB : loss_db);
  auto channel = CreateObject<SingleModelSpectrumChannel>();
  channel->SetAttribute("MaxLossDb", DoubleValue(NO_PATH_DB / 2));
  channel->AddPropagationLossModel(losses);

  auto sink = new_radio(0, channel);
  std::vector<Sensor> sensors(sensor_count);
  for (int number = 1; number <= sensor_count; number++) {
    auto radio = new_radio(number, channel);
    if (hidden) {
      losses->SetLoss(radio->GetPhy()->GetMobility(), sink->GetPhy()->GetMobility(), loss_db);
    }
    Sensor& sensor = sensors[number - 1];
    sensor = {radio->GetMac(), CreateObject<ExponentialRandomVariable>(), payload_bytes};
    sensor.gap_s->SetAttribute("Mean", DoubleValue(1 / rate));
    sensor.plan_packet();
  }

  Simulator::Stop(Seconds(duration_s));
  const std::clock_t began = std::clock();
  Simulator::Run();
  const double cpu_s = double(std::clock() - began) / CLOCKS_PER_SEC;
  std::printf(
      "{\"generated\": %ld, \"delivered\": %ld, \"never_clear\": %ld, \"total_delay_ms\": %f, "
      "\"cpu_s\": %f}\n",
      generated, delivered, never_clear, 1000 * total_delay.GetSeconds(), cpu_s);
  Simulator::Destroy();
}
