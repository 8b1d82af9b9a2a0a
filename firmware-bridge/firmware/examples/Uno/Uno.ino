// A romloop rig on an Arduino Uno: one PWM output, one quadrature encoder and one analogue input.
#include <RomloopArduino.h>
#include <avr/wdt.h>

const uint8_t ENCODER_A = 2, ENCODER_B = 3;  // the Uno's two interrupt pins
const uint8_t STOP_PIN = 4;                  // a normally closed contact to GND
const uint8_t ENABLE_PIN = 7;                // high while armed; give it a pull-down, since it floats in a reset
const uint8_t REVERSE_PIN = 8;
const uint8_t PWM_PIN = 9;
const uint8_t ANALOG_PIN = A0;

const romloop_sensor SENSORS[] = {
    {"encoder", "counts"},  // 16 bits: the experiment says `wrap: 16`
    {"voltage", "V"},
};
const romloop_actuator ACTUATORS[] = {
    // name, unit, min, max, safe
    {"drive", "%", -100, 100, 0},
};

volatile uint16_t counts = 0;

void readSensors(float *values) {
  noInterrupts();
  const int16_t position = counts;
  interrupts();
  values[0] = position;
  values[1] = analogRead(ANALOG_PIN) * (5.0f / 1024);
}

void writeActuators(const float *values, bool armed) {
  digitalWrite(ENABLE_PIN, armed);
  digitalWrite(REVERSE_PIN, values[0] < 0);
  analogWrite(PWM_PIN, (int)(fabs(values[0]) * 2.55f + 0.5f));
}

const romloop_device DEVICE = {
    "Uno", SENSORS, ROMLOOP_COUNT(SENSORS), ACTUATORS, ROMLOOP_COUNT(ACTUATORS), readSensors, writeActuators,
};
RomloopArduino rig;

// Counts every edge of both channels, upwards when A leads B. It has to be short: a byte arrives every 20 µs.
ISR(INT0_vect) {
  const uint8_t pins = PIND;
  counts += ((pins >> ENCODER_A) ^ (pins >> ENCODER_B)) & 1 ? 1 : -1;
}

ISR(INT1_vect) {
  const uint8_t pins = PIND;
  counts += ((pins >> ENCODER_A) ^ (pins >> ENCODER_B)) & 1 ? -1 : 1;
}

void setup() {
  pinMode(ENABLE_PIN, OUTPUT);
  pinMode(REVERSE_PIN, OUTPUT);
  pinMode(PWM_PIN, OUTPUT);
  TCCR1B = _BV(CS10);  // PWM at 31 kHz, where the usual 490 Hz would be slower than the loop
  ADCSRA = _BV(ADEN) | _BV(ADPS2) | _BV(ADPS0);  // a conversion in 26 µs, where the usual 104 would crowd a loop at 1 kHz
  rig.begin(DEVICE, Serial, STOP_PIN);

  pinMode(ENCODER_A, INPUT_PULLUP);
  pinMode(ENCODER_B, INPUT_PULLUP);
  EICRA = _BV(ISC00) | _BV(ISC10);
  EIFR = _BV(INTF0) | _BV(INTF1);
  EIMSK = _BV(INT0) | _BV(INT1);

  Serial.begin(500000);
  wdt_enable(WDTO_60MS);  // if this sketch itself hangs, the chip restarts with its outputs off
}

void loop() {
  wdt_reset();
  rig.poll();
}
