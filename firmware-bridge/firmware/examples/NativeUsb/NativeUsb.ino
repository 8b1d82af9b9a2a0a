// A romloop rig on a board with native USB, such as a Leonardo or a Micro. No baud rate limits it.
#include <RomloopArduino.h>

const uint8_t ENCODER_A = 2, ENCODER_B = 3;  // any two pins that can interrupt
const uint8_t STOP_PIN = 4;                  // a normally closed contact to GND
const uint8_t ENABLE_PIN = 7;                // high while armed; give it a pull-down, since it floats in a reset
const uint8_t REVERSE_PIN = 8;
const uint8_t PWM_PIN = 9;
const uint8_t ANALOG_PIN = A0;
const float FULL_SCALE_VOLTS = 5;  // 3.3 on most boards that are not AVR

const romloop_sensor SENSORS[] = {{"encoder", "counts"}, {"voltage", "V"}};
const romloop_actuator ACTUATORS[] = {{"drive", "%", -100, 100, 0}};

volatile uint16_t counts = 0;

void onEdgeOfA() { counts += digitalRead(ENCODER_A) != digitalRead(ENCODER_B) ? 1 : -1; }
void onEdgeOfB() { counts += digitalRead(ENCODER_A) == digitalRead(ENCODER_B) ? 1 : -1; }

void readSensors(float *values) {
  noInterrupts();
  values[0] = (int16_t)counts;
  interrupts();
  values[1] = analogRead(ANALOG_PIN) * (FULL_SCALE_VOLTS / 1024);
}

void writeActuators(const float *values, bool armed) {
  digitalWrite(ENABLE_PIN, armed);
  digitalWrite(REVERSE_PIN, values[0] < 0);
  analogWrite(PWM_PIN, (int)(fabs(values[0]) * 2.55f + 0.5f));
}

const romloop_device DEVICE = {
    "Native USB", SENSORS, ROMLOOP_COUNT(SENSORS), ACTUATORS, ROMLOOP_COUNT(ACTUATORS), readSensors, writeActuators,
};
RomloopArduino rig;

void setup() {
  pinMode(ENABLE_PIN, OUTPUT);
  pinMode(REVERSE_PIN, OUTPUT);
  pinMode(PWM_PIN, OUTPUT);
  rig.begin(DEVICE, Serial, STOP_PIN);

  pinMode(ENCODER_A, INPUT_PULLUP);
  pinMode(ENCODER_B, INPUT_PULLUP);
  attachInterrupt(digitalPinToInterrupt(ENCODER_A), onEdgeOfA, CHANGE);
  attachInterrupt(digitalPinToInterrupt(ENCODER_B), onEdgeOfB, CHANGE);

  // Never test `Serial` for a host, here or in loop(): that sleeps for 10 ms, and the watchdog needs no host.
  Serial.begin(500000);
}

void loop() { rig.poll(); }
